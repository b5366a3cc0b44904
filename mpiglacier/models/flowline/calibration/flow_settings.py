"""The flow's priors, the problem that they make, and the config keys that its fit becomes."""

from typing import Any

import numpy as np

from mpiglacier.calibration.draft import Draft
from mpiglacier.calibration.estimate import Estimate, rounded
from mpiglacier.calibration.friction import guess_friction, keeps_friction
from mpiglacier.calibration.front_record import FrontRecord
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.units import Array

from .flow import FlowFit, FlowProblem
from .records import Records
from .start import prescribed_front
from .targets import flow_targets

FRICTION_LAWS = ("budd", "coulomb", "power")
"""The first is taken unless the data favour another."""

LEFT_OUT = "observations filter forecast spread calving climate ensemble output"
BARE: dict[str, Any] = {name: {} for name in LEFT_OUT.split()} | {"grid.inland": 0.0}
"""Changes that leave one short glacier of a draft, with no filter and no calving or climate."""

KNOTS = 10


def flow_priors(draft: Draft, records: Records) -> dict[str, dict[str, Any]]:
    """The spread of each key that is to be fitted. One that the user gave is not.

    Very soft ice drains away within years. Only a series can rule it out, so without one the
    softness keeps nearer to that of real ice.
    """
    dx = draft.value("grid.dx")
    spacing = float(np.ceil(draft.value("grid.length") / KNOTS / dx) * dx)
    numbers: dict[str, dict[str, Any]] = {
        "flow.softness": {"lognormal": [6e-17, 1.3 if records.has_flow_series else 0.6]},
        "flow.wall_drag": {"lognormal": [0.3, 1.0]},
        "friction.exponent": {"uniform": [0.2, 1.0], "bounds": [0.2, 1.0]},
        "forcing.friction.annual_cos": {"normal": [0.0, 0.03]},
        "forcing.friction.annual_sin": {"normal": [0.0, 0.03]},
    }
    if not draft.value("glacier.width"):
        del numbers["flow.wall_drag"]
    fields = {"friction.coefficient": {"lognormal": [1.0, 0.06], "apply": "multiply"}}
    if keeps_friction(draft):
        del fields["friction.coefficient"], numbers["friction.exponent"]
    priors = {key: spread for key, spread in numbers.items() if not draft.is_given(key)}
    priors |= {key: spread | {"knot_spacing": spacing} for key, spread in fields.items()}
    return {key: spread for key, spread in priors.items() if not draft.is_given(f"spread.{key}")}


def with_flow(draft: Draft, law: str, medians: dict[str, float]) -> Draft:
    """The draft with a friction law, some values of the flow, and a first guess that suits them."""
    return guess_friction(draft.choose("friction.law", law).choose_all(medians))


def flow_problem(
    draft: Draft,
    records: Records,
    record: FrontRecord,
    law: str,
    members: int,
    split: float = np.inf,
) -> tuple[FlowProblem, Array]:
    """The problem for one friction law, and an ensemble drawn from its prior."""
    priors = flow_priors(draft, records)
    medians = {
        key: spread["lognormal"][0] if "lognormal" in spread else float(np.mean(spread["uniform"]))
        for key, spread in priors.items()
        if "normal" not in spread and "apply" not in spread
    }
    draft = with_flow(draft, law, medians)
    first = read_experiment(draft.config(BARE)).model
    start = first.config.time.span[0]
    terminus = first.first_profile(first.setup(0, None), None)[1]
    changes = BARE | {
        "time.end": max(records.until, start + 1),
        "calving": {"law": "prescribed", "front": prescribed_front(record, start, terminus)},
        "ensemble.members": members,
        **{f"spread.{key}": spread | {"estimate": True} for key, spread in priors.items()},
    }
    targets = flow_targets(records, record, read_experiment(draft.config(changes)).model, split)
    changes["output.gates"] = np.unique(targets["x"]).tolist()
    experiment = read_experiment(draft.config(changes))
    return FlowProblem(experiment.balanced().model, targets), experiment.prior


def choose_flow(
    draft: Draft, records: Records, problem: FlowProblem, prior: Array, fit: FlowFit
) -> tuple[Draft, list[Estimate]]:
    """The draft with the posterior's medians, and with joint samples of it for the members."""
    priors, estimates, medians = flow_priors(draft, records), [], {}
    for parameter in problem.model.parameters:
        key, own = parameter.key, parameter.columns
        before, after, logarithmic = prior[:, own], fit.values[:, own], "lognormal" in priors[key]
        estimates.append(Estimate(key, before, after, logarithmic, parameter.knots))
        # The start is balanced to speeds of all seasons, so the friction's cycle stays out of it.
        if parameter.knots is None and not key.startswith("forcing."):
            medians[key] = rounded(np.median(fit.values[:, own]))
    draft = with_flow(draft, problem.model.config.friction.law, medians)
    for estimate in estimates:
        key, samples = estimate.key, estimate.posterior[: draft.value("ensemble.members")]
        spread = {word: v for word, v in priors[key].items() if word in ("apply", "knot_spacing")}
        spread["samples"] = [[*map(rounded, row)] if spread else rounded(row[0]) for row in samples]
        draft = draft.choose(f"spread.{key}", spread, "" if key in medians else estimate.comment())
        if key in medians:
            draft = draft.choose(key, medians[key], estimate.comment())
    return draft, estimates
