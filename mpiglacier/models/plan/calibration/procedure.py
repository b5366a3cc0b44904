"""Calibration from start to end. The root runs this, and shares the fits of the friction out."""

from collections.abc import Iterator

import numpy as np

from mpiglacier.calibration import advice
from mpiglacier.calibration.draft import Draft
from mpiglacier.calibration.front import fit_front
from mpiglacier.calibration.front_settings import choose_front, choose_mean_rate, given_settings
from mpiglacier.calibration.outcome import Map, Outcome, Progress
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.forcing.channels import CHANNELS, Channel
from mpiglacier.units import Array

from ..state import state_in
from .domain import choose_domain
from .flow import choose_flow
from .settings import USUAL, choose_filter
from .survey import Survey

FITTED_LAWS = ("rate", "prescribed", "held", "none")
"""The other calving laws have a number that is not fitted here."""


def calibrate(draft: Draft, survey: Survey, run: Map, progress: Progress) -> Outcome:
    progress(0.0, "fitting the friction")
    draft, flows = choose_flow(choose_domain(draft.choose_all(USUAL), survey), survey, run)
    progress(0.15, "fitting the front")
    record, speed = survey.record, (np.zeros(1), np.array([survey.speed]))
    draft, push = choose_mean_rate(draft, record, speed, _given_ablation)
    fit = fit_front(record, given_settings(draft), draft.value("seed", 0), push)
    draft, estimates = choose_front(draft, fit, record, survey.front)
    draft = choose_filter(draft, survey)
    read_experiment(draft.config())  # Any fault in a given key is an error, and not a failed trial.
    progress(0.2, "trying the config")
    warnings = [*survey.warnings, *flows[0].warnings, *_what_is_missing(draft, survey)]

    def page(file: str, warnings: list[str]) -> str:
        from .page import render_page

        return render_page(flows, survey, estimates, file, warnings)

    return Outcome(draft, survey.horizon.until, warnings, page)


def _given_ablation(draft: Draft, years: Array) -> Array:
    """The given calving and frontal melt without their noise, as the kernel works them out."""
    from ..ice.forcing import evaluate

    bare: dict[str, dict] = {name: {} for name in ("observations", "spread", "climate", "balance")}
    model = read_experiment(draft.config(bare)).model
    model.terms["noise"] = model.terms["modes"] = 0
    (terms, modes, series), rates = model.setup(TRUTH, None).terms, np.zeros((years.size, CHANNELS))
    noise = state_in(np.zeros(model.sizes.state)).noise
    for year, channels in zip(years, rates, strict=True):
        evaluate(terms, modes, series, noise, year, 1.0, channels)
    return rates[:, Channel.CALVING] + np.maximum(rates[:, Channel.FRONTAL_MELT], 0.0)


def _what_is_missing(draft: Draft, survey: Survey) -> Iterator[str]:
    yield from advice.on_the_fronts(survey.record)
    if (law := draft.value("calving.law")) not in FITTED_LAWS:
        yield (
            f"the number of the {law} law is not fitted in plan view, so it is as you gave it, "
            "or else its default. A flowline's calibration fits it: --set model=flowline"
        )
    yield from advice.on_the_scores(draft, survey.horizon)
