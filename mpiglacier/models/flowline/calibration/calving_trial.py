"""Forecasts of held-out fronts by the statistical calving law, a physical one and persistence."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpiglacier.calibration.front import FrontFit
from mpiglacier.calibration.front_record import FrontRecord
from mpiglacier.units import Array
from mpiglacier.verification.scores import rms

from ..ice.glacier import FlowlineGlacier
from .flow import FlowProblem

LEAD = 0.25
"""Years. The calving laws are compared by their forecasts this far ahead."""

FEWEST_CASES, MOST_CASES = 12, 36


class CalvingTrial(NamedTuple):
    errors: dict[str, float]  # the RMSE of each law, and of persistence
    cases: int
    strength: float  # of von Mises's law


def try_calving_laws(
    fit: Callable[[FrontRecord], FrontFit],
    record: FrontRecord,
    split: float,
    problem: FlowProblem,
    values: Array,
) -> CalvingTrial | None:
    """Forecast the fronts after the split, by laws that were fitted to those before it."""
    start, years = problem.model.config.time.span[0], record.years
    pairs = np.array([(i, abs(years - year - LEAD).argmin()) for i, year in enumerate(years)], int)
    pairs = pairs.reshape(-1, 2)
    leads, issued = np.diff(years[pairs]).ravel(), years[pairs[:, 0]]
    pairs = pairs[(issued > max(split, start)) & (abs(leads - LEAD) < LEAD / 2)]
    if len(pairs) < FEWEST_CASES or split < start + 0.5:
        return None
    pairs = pairs[np.unique(np.linspace(0, len(pairs) - 1, MOST_CASES).astype(int))]
    strength, physical = _von_mises(problem.glacier(values), split, years[pairs])
    forecasts = {
        "rate": fit(record.before(split)).forecasts(record, *years[pairs].T),
        "von-mises": physical,
        "persistence": record.x[pairs[:, 0]],
    }
    errors = {name: rms(x - record.x[pairs[:, 1]]) for name, x in forecasts.items()}
    return CalvingTrial(errors, len(pairs), strength)


def _von_mises(glacier: FlowlineGlacier, split: float, spans: Array) -> tuple[float, Array]:
    """The strength that calves as much as was lost before the split, and its forecasts after."""
    start, history = glacier.setup.physics["time.start"], []
    law = {"calving.law.prescribed": 0.0, "calving.law.von_mises": 1.0, "calving.strength": 1.0}
    for year in np.linspace(start, split, 50):
        glacier.advance_to(year)
        unit_rate = glacier.solved(law).ice.work["ablation"]
        history.append([glacier.scalars["terminus"], glacier.scalars["front_speed"], unit_rate])
    x, u, unit_rates = np.array(history).T
    calved = max(u.mean() - (x[-1] - x[0]) / (split - start), 1.0)
    strength, forecasts = max(float(unit_rates.mean() / calved), 1.0), []
    free = glacier.with_physics(law | {"calving.strength": strength})
    for issued, target in spans:
        glacier.advance_to(issued)
        free.buffer[:] = glacier.buffer
        free.advance_to(target)
        forecasts.append(free.profile().terminus)
    return strength, np.array(forecasts)
