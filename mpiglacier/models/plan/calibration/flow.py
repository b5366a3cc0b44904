"""The softness and the friction.

Friction can make up for almost any softness at the start. But the ice then drifts, for there is no
flux correction, so the softness is the one with which it keeps nearest to the observed speeds.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from mpiglacier.calibration.draft import Draft
from mpiglacier.calibration.estimate import rounded
from mpiglacier.calibration.friction import guess_friction, keeps_friction
from mpiglacier.calibration.outcome import Map
from mpiglacier.config.loading import Config
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.models.interface import GATE_SERIES
from mpiglacier.models.laws import Laws
from mpiglacier.verification.scores import rms

from ..model import TRACE, PlanModel
from .survey import FAST, Survey

SOFTNESSES = (6e-17, 3e-17, 1.2e-16)
"""The first is taken if there is no fit to tell them apart."""

YEARS = 2.0
"""How long each is run for, with its front held."""

LEFT_OUT = ("observations", "filter", "forecast", "spread", "forcing", "climate")
STEADY: dict[str, Any] = {name: {} for name in LEFT_OUT} | {"calving": {"law": "held"}}
"""Changes that leave one calm glacier of a draft."""


class FlowFit(NamedTuple):
    model: PlanModel
    warnings: list[str]
    drift: float  # how far the fast ice's speeds then are from those observed, in m/yr RMS


def choose_flow(draft: Draft, survey: Survey, run: Map) -> tuple[Draft, list[FlowFit]]:
    """The draft with its flow, and the fit for each softness that was tried, the best first."""
    if not keeps_friction(draft):
        draft = _with_friction(draft, survey)
    is_free = not (keeps_friction(draft) or draft.is_given("flow.softness"))
    options = SOFTNESSES if is_free else SOFTNESSES[:1]
    configs = [draft.choose("flow.softness", each).config(STEADY) for each in options]
    fits = run([functools.partial(_fit, config, FAST * survey.speed) for config in configs])
    order = np.argsort([fit.drift for fit in fits], kind="stable")
    comment = "of those tried, it keeps the observed speeds best" * is_free
    return draft.choose("flow.softness", options[order[0]], comment), [fits[i] for i in order]


def _with_friction(draft: Draft, survey: Survey) -> Draft:
    draft = draft.choose("friction.law", "budd")
    if draft.value("friction.law") == "budd":
        draft = draft.choose("friction.exponent", 1.0)
    spacing = max(rounded(2 * survey.width, 2), draft.value("grid.dx"))
    spread = {"lognormal": [1.0, 0.1], "apply": "multiply", "knot_spacing": spacing}
    draft = draft.choose(
        "spread.friction.coefficient", spread | {"estimate": True}, "a smooth factor on the fit"
    )
    return guess_friction(draft)


def _fit(config: Config, fast: float) -> FlowFit:
    model, warnings = read_experiment(config).model.balanced(Laws())
    if model.observed_speed is None:
        return FlowFit(model, warnings, math.inf)
    (glacier,) = model.glaciers([(TRUTH, None, np.zeros(model.sizes.state))], Laws())
    stops = np.array([model.config.time.span[0] + YEARS])
    trace = np.zeros((1, len(TRACE) + len(GATE_SERIES) * len(model.line.gates)))
    glacier.start()
    while not glacier.has_reached(stops):
        glacier.advance(stops, trace)
    if glacier.fate[0]:
        return FlowFit(model, warnings, math.inf)
    misses = (glacier.profile().on_the_ice().speed - model.observed_speed)[
        model.observed_speed > fast
    ]
    return FlowFit(model, warnings, rms(misses[np.isfinite(misses)]))
