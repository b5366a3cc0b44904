"""Calibration from start to end. The root runs this, and shares its tasks out over the ranks."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.calibration import advice
from mpiglacier.calibration.draft import Draft
from mpiglacier.calibration.estimate import Estimate, rounded
from mpiglacier.calibration.friction import keeps_friction
from mpiglacier.calibration.front import fit_front
from mpiglacier.calibration.front_record import FrontRecord
from mpiglacier.calibration.front_settings import choose_front, choose_mean_rate, given_settings
from mpiglacier.calibration.outcome import Map, Outcome, Progress
from mpiglacier.errors import RunError
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.units import Array
from mpiglacier.verification.baselines import line_in_front
from mpiglacier.verification.scores import rms

from .ablation import given_ablation
from .calving_trial import PHYSICAL_LAWS, CalvingTrial, fit_physical_law, try_calving_laws
from .filter_settings import USUAL, choose_filter
from .flow import FlowFit, FlowProblem, fit_flows
from .flow_settings import FRICTION_LAWS, choose_flow, flow_problem
from .records import Records, given_surface
from .start import choose_start, with_usable_surfaces

MEMBERS, INFLATIONS = 100, (32.0, 16.0, 8.0, 16 / 3, 64 / 19, 64 / 19)
TRIAL_MEMBERS, TRIAL_INFLATIONS = 33, (4.0, 4 / 3)
"""A smaller fit, which only has to tell the friction laws apart."""

ROUNDS = len(INFLATIONS) + len(TRIAL_INFLATIONS) + 5

TRAINING_SHARE = 0.7
"""Laws are fitted to this share of the time before the cut-off, and scored on the rest."""


class Calibration(NamedTuple):
    draft: Draft
    records: Records
    estimates: list[Estimate]
    targets: Array
    fit: FlowFit
    record: FrontRecord
    split: float  # the time after which data were held out to choose the laws
    friction_errors: dict[str, float]  # of the held-out speeds, for each law and for a line
    calving_trial: CalvingTrial | None

    def page(self, file: str, warnings: list[str]) -> str:
        from .page import render_page

        return render_page(self, file, warnings)


def calibrate(draft: Draft, records: Records, run: Map, progress: Progress) -> Outcome:
    rounds = iter(range(1, ROUNDS + 1))

    def stage(name: str) -> Map:
        def run_round(tasks: list[Callable[[], Any]]) -> list[Any]:
            progress((next(rounds) - 1) / ROUNDS, name)
            return run(tasks)

        return run_round

    draft, records = draft.choose_all(USUAL), with_usable_surfaces(records)
    record = FrontRecord.of_rows(records.fronts, draft.value("filter.bin_days"))
    draft = draft.choose("filter.gate", record.gate)
    bare, draft = draft, choose_start(draft, records, record, given_surface(draft))
    # The flow answers the front, so it cannot be fitted where the front is unknown.
    usable = records.only(lambda rows: record.knows(rows["year"], draft.start))
    last = record.years[-1] if record.x.size else records.until
    split = draft.start + TRAINING_SHARE * max(last - draft.start, 0.0)
    early_draft = _start_before(split, bare, draft, records, record)
    laws = list(FRICTION_LAWS)
    if draft.is_given("friction.law") or keeps_friction(draft):
        laws = [draft.value("friction.law", "power")]
    trial_of = functools.partial(
        flow_problem, early_draft, usable, record, members=TRIAL_MEMBERS, split=split
    )
    trials = stage("balancing the start")([functools.partial(trial_of, law) for law in laws])
    errors, members = _try_friction_laws(trials, split, record, stage("choosing the friction law"))
    # The first law is the usual one, so another must win clearly.
    ranked = sorted(laws, key=lambda law: errors.get(law, 1e9) * (1 if law == laws[0] else 1.1))
    for law in ranked:
        problem, prior = flow_problem(draft, usable, record, law, MEMBERS)
        used = np.ones(problem.targets.size, bool)
        rounds_of_law = stage("fitting the flow") if law == ranked[0] else run
        (fit,) = fit_flows([problem], [prior], [used], INFLATIONS, rounds_of_law)
        if fit:
            break
    else:
        raise RunError(
            f"{draft.path}: nearly every trial glacier was lost. Look at the inputs with "
            "`mpiglacier check --figure`, for a surface below its bed or a front off the ice"
        )
    draft, flow_estimates = choose_flow(draft, usable, problem, prior, fit)
    draft, push = choose_mean_rate(
        draft, record, problem.front_speed(fit.values[:8]), given_ablation
    )
    fit_to = functools.partial(
        fit_front, fixed=given_settings(draft), seed=draft.value("seed", 0), push=push
    )
    early = trials[laws.index(law)][0], members[laws.index(law)]
    whole, trial = stage("fitting the front")(
        [
            functools.partial(fit_to, record),
            functools.partial(try_calving_laws, fit_to, record, split, *early),
        ]
    )
    comment = "chosen by held-out speeds" if errors else "too few speeds to choose"
    draft = draft.choose("friction.law", law, comment * (len(laws) > 1))
    draft, front_estimates = choose_front(draft, whole, record)
    if (calving := draft.value("calving.law")) in PHYSICAL_LAWS:
        number = rounded(fit_physical_law(calving, problem, fit.values[0], last), 3)
        draft = draft.choose(PHYSICAL_LAWS[calving][0], number, "it calves as much as was lost")
    draft = choose_filter(draft, records, problem.targets, fit)
    read_experiment(draft.config())
    progress(1 - 1 / ROUNDS, "trying the config")
    warnings = [*records.warnings, *_what_is_missing(draft, records, usable, record)]
    estimates = flow_estimates + front_estimates
    found = Calibration(
        draft, records, estimates, problem.targets, fit, record, split, errors, trial
    )
    return Outcome(draft, records.until, warnings, found.page)


def _start_before(
    split: float, bare: Draft, whole: Draft, records: Records, record: FrontRecord
) -> Draft:
    """The start that the rows up to the split would give, so that the later ones are held out."""
    first = np.nanmin(records.surfaces["year"], initial=np.inf)
    early = records.only(lambda rows: ~(rows["year"] > max(split, first)))
    grid = {"grid": whole.value("grid"), "time": whole.value("time")}
    bare = dataclasses.replace(bare, given=bare.given | grid)
    return choose_start(bare, early, record.before(max(split, first)), given_surface(bare))


def _try_friction_laws(
    problems: list[tuple[FlowProblem, Array]], split: float, record: FrontRecord, run: Map
) -> tuple[dict[str, float], list[Array]]:
    """The relative errors of the held-out speeds, and one member of each law's fit."""
    targets, priors = problems[0][0].targets, [prior for _, prior in problems]
    early = targets["year"] <= split
    flow = targets["kind"] == Kind.VELOCITY
    if min((flow & early).sum(), (flow & ~early).sum()) < 12:
        flow = targets["kind"] != Kind.SURFACE
    if min((flow & early).sum(), (flow & ~early).sum()) < 6:
        return {}, [np.median(prior, axis=0) for prior in priors]
    fits = fit_flows([p for p, _ in problems], priors, [early] * len(priors), TRIAL_INFLATIONS, run)
    predictions: dict[str, Array] = {
        problem.model.config.friction.law: fit.predicted.mean(axis=0)
        for (problem, _), fit in zip(problems, fits, strict=True)
        if fit
    }
    fronts = np.interp(targets["year"], *record) if record.x.size else np.zeros(targets.size)
    line = predictions["a line in the front"] = np.empty(targets.size)
    for x, kind in set(targets[["x", "kind"]][flow].tolist()):
        own = (targets["x"] == x) & (targets["kind"] == kind)
        line[own] = line_in_front(fronts[own & early], targets["value"][own & early], fronts[own])
    cases = flow & ~early
    if np.isfinite(line[cases]).sum() >= 6:
        cases &= np.isfinite(line)
    else:
        del predictions["a line in the front"]
    errors = {name: rms(v[cases] / targets["value"][cases] - 1) for name, v in predictions.items()}
    return errors, [(f.values if f else prior)[0] for f, prior in zip(fits, priors, strict=True)]


def _what_is_missing(
    draft: Draft, records: Records, usable: Records, record: FrontRecord
) -> Iterator[str]:
    """Warnings of what too little is known of, beginning with what would help most."""
    yield from advice.on_the_fronts(record)
    if not records.speeds.size:
        yield (
            "no speed is known, so the flow keeps its priors and its speeds are a guess. "
            "One map of speed would help much, and a series at a few points more"
        )
    elif usable.speeds.size < 0.8 * (records.speeds["year"] >= draft.start).sum():
        yield (
            "no front is known near the dates of many of the speeds, so the flow is not fitted "
            "to those. Fronts over the same years as the speeds would help"
        )
    if records.speeds.size and not usable.has_flow_series:
        yield (
            "the speeds are of too few dates to show how the flow answers the front, so softness "
            "and wall drag keep their priors, or nearly. Series of speeds would help"
        )
    if not draft.value("glacier.width"):
        yield (
            "no width is known, so there is no wall drag and no discharge. "
            "Even one number would help: --set glacier.width=METRES"
        )
    if record.x.size and record.recent().x.max() > records.bed[0][-1]:
        yield (
            f"the fronts reach x = {record.recent().x.max():,.0f} m, but the bed ends at "
            f"{records.bed[0][-1]:,.0f} m, and is taken to be level from there on"
        )
    yield from advice.on_the_scores(draft, records.horizon)
