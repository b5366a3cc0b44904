"""What the user gave of the front's law, and the config keys that its fit becomes."""

from collections.abc import Callable

import numpy as np

from mpiglacier.calibration import front_law
from mpiglacier.calibration.draft import Draft
from mpiglacier.calibration.estimate import Estimate, rounded
from mpiglacier.calibration.front import FrontFit, front_priors
from mpiglacier.calibration.front_law import NO_PUSH, FrontFilter, FrontLaw
from mpiglacier.calibration.front_record import DAY, FrontRecord
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.units import Array, Points
from mpiglacier.verification.scores import rms

KEYS = {
    "pull": "calving.pull",
    "anchor_rate": "calving.anchor_rate",
    "noise": "forcing.calving.noise",
    "noise_days": "forcing.calving.noise_days",
    "sigma": "observations.terminus.sigma",
    "wander": "forcing.anchor.noise",
    "wander_days": "forcing.anchor.noise_days",
    "drift": "forcing.drift.noise",
    "drift_days": "forcing.drift.noise_days",
}
SEASONS = [f"forcing.calving.{a}_{b}" for a in ("annual", "semiannual") for b in ("cos", "sin")]

SEASONS_MEMORY, SEASONS_DOUBT = 5.0, 0.25
"""The run learns the seasons anew over these years. Those that were seen get this share of their
prior's spread, for a wider one lets chance correlations move them."""


def given_settings(draft: Draft) -> dict[str, float]:
    given = {name: float(draft.value(key)) for name, key in KEYS.items() if draft.is_given(key)}
    return given | ({"cycle": 0.0} if any(map(draft.is_given, SEASONS)) else {})


def choose_mean_rate(
    draft: Draft, record: FrontRecord, speed: Points, ablation: Callable[[Draft, Array], Array]
) -> tuple[Draft, Points]:
    """The draft with its law, and the push that given terms then have on the front.

    Where `calving.rate` or `speed_factor` is free, it makes the mean of that push zero. `ablation`
    gives a draft's calving and frontal melt at some times, without their noise.
    """
    draft = draft.choose("calving.law", "rate")
    if draft.value("calving.law") != "rate":
        return draft, NO_PUSH
    first, last = record.recent().years[[0, -1]] if record.x.size else [draft.start] * 2
    years = np.linspace(first, last, int(52 * (last - first)) + 2)
    u, given = np.interp(years, *speed), ablation(draft, years)
    push = (1 - draft.value("calving.speed_factor", 1.0)) * u - given
    if not draft.is_given("calving.rate") and push.any():
        comment = "it makes up for the mean of the given terms"
        draft, push = (
            draft.choose("calving.rate", rounded(push.mean()), comment),
            push - push.mean(),
        )
    elif not draft.is_given("calving.speed_factor") and push.any():
        factor = rounded(max(1 + push.mean() / u.mean(), 0.0))
        draft = draft.choose("calving.speed_factor", factor, "what the given terms leave to calve")
        return draft, (years, (1 - factor) * u - given)
    draft = draft.choose("calving.speed_factor", 1.0, "the front calves as fast as the ice arrives")
    return draft, (years, push)


def choose_front(
    draft: Draft, fit: FrontFit, record: FrontRecord, first: float = 0.0
) -> tuple[Draft, list[Estimate]]:
    """The draft with its calving law's settings, and the fronts' error.

    `first` is where the ice ends at the start, in case no front was observed.
    """
    random = random_stream(draft.value("seed", 0), "calibration.front", 1)
    prior = fit.prior[0] * np.exp(fit.prior[1] * random.normal(size=fit.samples.shape))
    is_rate, estimates = draft.value("calving.law") == "rate", []
    for name, key in KEYS.items():
        needed = is_rate or name.startswith("noise")
        if draft.value("observations.terminus") if name == "sigma" else needed:
            column, comment = FrontLaw._fields.index(name), ""
            if fit.prior[1, column]:
                estimates.append(Estimate(key, prior[:, [column]], fit.samples[:, [column]], True))
                comment = estimates[-1].comment()
            draft = draft.choose(key, max(rounded(fit.best[column], 3), 0.1), comment)
    if not draft.is_given(KEYS["noise"]):
        noise = FrontLaw(*fit.samples.T).noise[: draft.value("ensemble.members")]
        noise = noise * fit.best.noise / rms(noise)  # Together they must have the law's variance.
        draft = draft.choose(f"spread.{KEYS['noise']}", {"samples": [rounded(n, 3) for n in noise]})
    if is_rate:
        draft = _with_seasons(_with_start(draft, fit, record, first), fit, record.recent())
    return draft, estimates


def _with_start(draft: Draft, fit: FrontFit, record: FrontRecord, first: float) -> Draft:
    """The anchor and the drift, as the fronts before the start leave them."""
    kalman, before = FrontFilter(fit.best, fit.push), record.before(draft.start).recent()
    known = np.interp(draft.start, *record) if record.x.size else first
    front = draft.value("glacier.terminus", known)
    belief = kalman.first_belief(draft.start, front)
    if before.x.size:
        belief = kalman.forecast(kalman.follow(before)[1][-1], draft.start)
    x, anchor, _, drift = belief.mean.ravel()[:4]
    draft = draft.choose("calving.anchor", float(round(front + anchor - x)))
    return draft.choose("forcing.drift.initial", float(round(drift)), "from earlier fronts")


def _with_seasons(draft: Draft, fit: FrontFit, record: FrontRecord) -> Draft:
    """The harmonics, as estimates that the run goes on with. They are 0 if none were seen."""
    if any(map(draft.is_given, SEASONS)):
        return draft
    values, spreads = np.zeros(4), front_priors(record)["cycle"][0] * np.array([1, 1, 0.5, 0.5])
    comment = "the fronts do not cover the year, so no seasons are known yet"
    if fit.prior[1, FrontLaw._fields.index("cycle")]:
        last, comment = FrontFilter(fit.best, fit.push).follow(record)[1][-1], "the fronts' seasons"
        values = front_law.turn(-last.year - DAY / 2) @ last.mean[0, front_law.HARMONICS, 0]
        spreads *= SEASONS_DOUBT
    for key, value, spread in zip(SEASONS, values, spreads, strict=True):
        draft = draft.choose(key, float(round(value)), comment * (key == SEASONS[0]))
        learnt = {"normal": [0.0, rounded(spread, 2)], "apply": "add", "estimate": True}
        draft = draft.choose(f"spread.{key}", learnt | {"memory": SEASONS_MEMORY})
    return draft.choose("filter.significance", 0.0, "the seasons are learnt from weak signals")
