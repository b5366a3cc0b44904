"""Forecasts of held-out fronts by the statistical calving law, a physical one and persistence."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpiglacier.calibration.front import FrontFit
from mpiglacier.calibration.front_record import FrontRecord
from mpiglacier.models.flowline.calibration.flow import FlowProblem
from mpiglacier.models.flowline.ice.glacier import FlowlineGlacier
from mpiglacier.models.flowline.ice.state import Calving
from mpiglacier.units import Array
from mpiglacier.verification.scores import rms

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
    physics, scalars, history = glacier.setup.physics, glacier.scalars, []
    for year in np.linspace(physics.start, split, 50):
        glacier.advance_to(year)
        history.append([scalars[name] for name in ("terminus", "front_speed", "front_strain")])
    x, u, strain = np.array(history).T
    stress = (np.maximum(strain, 0) / math.sqrt(2) / physics.softness) ** (
        1 / physics.glen_exponent
    )
    calved = max(u.mean() - (x[-1] - x[0]) / (split - physics.start), 1.0)
    strength = max(float(math.sqrt(3) * (u * stress).mean() / calved), 1.0)
    law = physics._replace(calving_law=Calving.VON_MISES.value, tensile_strength=strength)
    free, forecasts = FlowlineGlacier(glacier.setup._replace(physics=law), 0.0), []
    for issued, target in spans:
        glacier.advance_to(issued)
        free.buffer[:] = glacier.buffer
        free.advance_to(target)
        forecasts.append(free.profile().terminus)
    return strength, np.array(forecasts)
