"""The choice of a calving law, and the config keys that the front's fit becomes."""

import math
from typing import NamedTuple

import numpy as np

from mpiglacier.calibration.draft import Draft
from mpiglacier.calibration.flow import FlowProblem
from mpiglacier.calibration.flow_settings import Estimate, rounded
from mpiglacier.calibration.front import SETTINGS, FrontFit, FrontRecord, forecast_fronts
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.ice.glacier import FlowlineGlacier
from mpiglacier.ice.state import Calving
from mpiglacier.units import DAYS_PER_YEAR, Array
from mpiglacier.verification.scores import rms

KEYS = {
    "pull": "calving.pull",
    "anchor_rate": "calving.anchor_rate",
    "noise": "forcing.calving.noise",
    "noise_days": "forcing.calving.noise_days",
    "sigma": "observations.terminus.sigma",
}
HARMONICS = [f"forcing.calving.{a}_{b}" for a in ("annual", "semiannual") for b in ("cos", "sin")]

WALK_DAYS = 10.0
"""The memory of the noise in the anchor's speed. Over longer times it adds up to a random walk."""

LEAD = 0.25
"""Years. The calving laws are compared by their forecasts this far ahead."""

FEWEST_CASES, MOST_CASES = 12, 36


class CalvingTrial(NamedTuple):
    errors: dict[str, float]  # the RMSE of each law, and of persistence
    cases: int
    strength: float  # of von Mises's law


def given_settings(draft: Draft) -> dict[str, float]:
    return {name: float(draft.value(key)) for name, key in KEYS.items() if draft.is_given(key)}


def try_calving_laws(
    early: FrontFit, record: FrontRecord, split: float, problem: FlowProblem, values: Array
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
        "rate": forecast_fronts(early.best, record, pairs),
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


def choose_front(
    draft: Draft, fit: FrontFit, record: FrontRecord, trial: CalvingTrial | None
) -> tuple[Draft, list[Estimate]]:
    """The draft with its calving law, that law's settings, and the fronts' error."""
    random = random_stream(draft.value("seed", 0), "calibration.front", 1)
    prior = fit.prior[0] * np.exp(fit.prior[1] * random.normal(size=fit.samples.shape))
    draft = draft.choose("calving.law", "rate")
    is_rate, estimates = draft.value("calving.law") == "rate", []
    if draft.value("calving.law") == "von-mises" and trial:
        draft = draft.choose("calving.strength", rounded(trial.strength, 3))
    for name, key in KEYS.items():
        unused = not (
            draft.value("observations.terminus")
            if name == "sigma"
            else is_rate or name.startswith("noise")
        )
        if not (unused or draft.is_given(key)):
            column = [SETTINGS.index(name)]
            estimates.append(Estimate(key, prior[:, column], fit.samples[:, column], True))
            draft = draft.choose(key, max(rounded(fit.best[name], 3), 0.1), estimates[-1].comment())
    if not draft.is_given(KEYS["noise"]):
        noise = fit.samples[: draft.value("ensemble.members"), SETTINGS.index("noise")]
        draft = draft.choose(f"spread.{KEYS['noise']}", {"samples": [rounded(n, 3) for n in noise]})
    return _with_rate_law(draft, fit, record) if is_rate else draft, estimates


def _with_rate_law(draft: Draft, fit: FrontFit, record: FrontRecord) -> Draft:
    start = draft.start
    near = record.x[
        abs(record.years - start + 0.5) <= abs(record.years - start).min(initial=0) + 1.5
    ]
    anchor = near.mean() if near.size else draft.value("glacier.terminus", 0.0)
    draft = draft.choose("calving.speed_factor", 1.0, "the front calves as fast as the ice arrives")
    draft = draft.choose("calving.anchor", float(round(anchor)), "the mean front around the start")
    for key, value in zip(HARMONICS, fit.harmonics, strict=True):
        draft = draft.choose(
            key, float(round(value)), "the fronts' seasons" * (key == HARMONICS[0])
        )
    noise = fit.best["walk"] / math.sqrt(2 * WALK_DAYS / DAYS_PER_YEAR)
    comment = f"the anchor wanders by {fit.best['walk']:.0f} m in a year"
    draft = draft.choose("forcing.anchor.noise", rounded(noise, 3), comment)
    return draft.choose("forcing.anchor.noise_days", WALK_DAYS)
