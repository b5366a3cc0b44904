"""The one number of each physical calving law, and forecasts of held-out fronts by every law."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpiglacier.calibration.front import FrontFit
from mpiglacier.calibration.front_record import FrontRecord
from mpiglacier.units import Array
from mpiglacier.verification.scores import rms

from ..ice.glacier import FlowlineGlacier, Setup
from ..ice.state import Physics
from ..model import least_thickness
from .flow import MOST_STEPS, FlowProblem

LEAD = 0.25
"""Years. The calving laws are fitted and compared by their forecasts this far ahead."""

FEWEST_CASES, MOST_CASES = 12, 36
FITTED_CASES, HALVINGS = 8, 10

PHYSICAL_LAWS = {
    "von-mises": ("calving.strength", 1e8, 1e4),
    "crevasse-depth": ("calving.water_depth", 0.1, 1000.0),
    "buoyancy": ("calving.height", 0.1, 1000.0),
}
"""Each law's key, with the values at which it calves least and most."""


class CalvingTrial(NamedTuple):
    errors: dict[str, float]  # the RMSE of each law, and of persistence
    cases: int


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
    forecasts = {"rate": fit(record.before(split)).forecasts(record, *years[pairs].T)}
    early = _Hindcasts(problem.glacier(values), _spans(start, split))
    later = _Hindcasts(problem.glacier(values), years[pairs])
    forecasts |= {law: later.fronts(law, early.fit(law)) for law in PHYSICAL_LAWS}
    forecasts["persistence"] = record.x[pairs[:, 0]]
    errors = {name: rms(x - record.x[pairs[:, 1]]) for name, x in forecasts.items()}
    return CalvingTrial(errors, len(pairs))


def fit_physical_law(law: str, problem: FlowProblem, values: Array, last: float) -> float:
    """The law's number, from the fronts up to some time. With none, it holds the first front."""
    start = problem.model.config.time.span[0]
    return _Hindcasts(problem.glacier(values), _spans(start, last)).fit(law)


def _spans(start: float, last: float) -> Array:
    issued = np.linspace(start, max(last - LEAD, start), FITTED_CASES + 1)[1:]
    return np.column_stack([issued, issued + LEAD])


class _Hindcasts:
    """Free forecasts over some spans of time, from a glacier whose front is prescribed."""

    def __init__(self, glacier: FlowlineGlacier, spans: Array) -> None:
        self._setup, self._ends, self._starts = glacier.setup, spans[:, 1], []
        for issued in spans[:, 0]:
            glacier.advance_to(issued)
            self._starts.append(glacier.buffer.copy())

    def fit(self, law: str) -> float:
        """The number with which the forecasts lose as much length as the glacier did."""
        line, front = self._setup.line, self._setup.forcing.front
        observed = line.start + np.interp(self._ends, *front).mean()
        _, little, much = PHYSICAL_LAWS[law]
        for _ in range(HALVINGS):
            number = (little * much) ** 0.5
            is_short = self.fronts(law, number).mean() < observed
            little, much = (little, number) if is_short else (number, much)
        return little

    def fronts(self, law: str, number: float) -> Array:
        line, physics, forcing = self._setup
        changes = {"calving.law.prescribed": 0.0, f"calving.law.{law.replace('-', '_')}": 1.0}
        physics = Physics(physics | changes | {PHYSICAL_LAWS[law][0]: number})
        flotation = np.maximum(-line.bed, 0.0) / (1 - self._setup.freeboard)
        least = least_thickness(flotation, law, physics["glacier.floating"], physics)
        free = FlowlineGlacier(Setup(line._replace(least_thickness=least), physics, forcing), 0.0)
        fronts = []
        for start, end in zip(self._starts, self._ends, strict=True):
            free.buffer[:] = start
            free.advance_to(end, int(MOST_STEPS * LEAD * line.bed.size))
            fronts.append(line.start + free.scalars["terminus"])
        return np.array(fronts)
