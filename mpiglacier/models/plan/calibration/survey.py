"""A first look at the glacier on all its maps, and the observations that calibration may see."""

from typing import Any, NamedTuple

import numpy as np

from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.calibration.draft import Draft
from mpiglacier.calibration.front_record import FrontRecord
from mpiglacier.calibration.horizon import Horizon, hide_later, with_discharge_delay
from mpiglacier.config.loading import build_config, with_changes
from mpiglacier.errors import InputError
from mpiglacier.experiment.inputs import Inputs
from mpiglacier.experiment.observation_rows import ROW
from mpiglacier.experiment.observations import read_rows
from mpiglacier.units import Array

from ..grid import EDGES
from ..inputs import read_model
from ..maps import filled
from ..model import PlanModel
from .sources import Sources, choose_sources

CELLS = 20_000
"""About as many as the survey's grid has."""

TRUNK = 5000.0
"""Metres. The glacier's width and speed are those of this last stretch of it."""

FAST = 0.25
"""Ice is fast if it has this share of that speed."""


class Survey(NamedTuple):
    """Maps are by y and x, on the grid of a model that is never run."""

    model: PlanModel
    sources: Sources
    ice: Array
    front: float  # the first one, along the centreline
    width: float
    speed: float
    rows: dict[Kind, Array]
    record: FrontRecord
    horizon: Horizon
    warnings: list[str]


def make_survey(draft: Draft, until: float | None) -> tuple[Draft, Survey]:
    """The draft with its files and its times, and what those files hold."""
    draft, sources = choose_sources(with_discharge_delay(draft), until)
    inputs = _inputs(draft, sources)
    model = read_model(inputs)
    grid, phi = model.domain.grid, model.first_state(None)[1]
    ice = grid.map((phi < 0) & model.domain.real)
    front = model.line.terminus(grid.field(1.0 * ice, 0.0))
    draft = _with_gate(draft, inputs, front - TRUNK)
    inputs = _inputs(draft, sources)
    rows = {kind: _rows(model, inputs, kind) for kind in Kind}
    dates = np.concatenate([own["year"] for own in rows.values()])
    rows, horizon = hide_later(rows, inputs.config, until)
    start = sources.start or np.nanmin(dates, initial=horizon.until)
    horizon = horizon._replace(
        until=max(horizon.until, start), last_year=max(horizon.last_year, start)
    )
    record = FrontRecord.of_rows(_positions(rows), draft.value("filter.bin_days"))
    found = Survey(
        model, sources, ice, front, *_trunk(model, ice, front), rows, record, horizon,
        list(dict.fromkeys(inputs.warnings)),
    )  # fmt: skip
    return horizon.choose_times(draft, start), found


def _inputs(draft: Draft, sources: Sources) -> Inputs:
    """A reader of the draft's files, on a grid of its own. All the given keys are checked first."""
    if sources.extent is not None:
        draft = draft.choose_all(
            dict(zip(("grid.x", "grid.y"), sources.extent.tolist(), strict=True))
        )
    walls = {f"grid.edges.{name}": "wall" for name in EDGES}
    stand_ins = {"time.start": 1800.0, "time.end": 3000.0, "friction.coefficient": 1.0}
    stand_ins |= {} if draft.value("flow.inflow_velocity") else {"flow.inflow_speed": 1.0}
    config: Any = (
        draft.choose_all(stand_ins | walls | {"grid.dx": sources.pixel or 500.0}).config()._schema
    )
    word = "velocity" if config.balance.velocity else "speed"
    needed = {f"balance.{word}": draft.value(f"balance.{word}", sources.speed)}
    needed["output.centreline"] = draft.value("output.centreline")
    if missing := [key for key, value in needed.items() if not value]:
        raise InputError(f"{draft.path}: {missing[0]} is missing. Give it, or use `extract --plan`")
    dx = max(float(np.sqrt(np.ptp(config.grid.x) * np.ptp(config.grid.y) / CELLS)), sources.pixel)
    kept = ("model", "grid", "constants", "glacier", "observations")
    tree = {name: draft.value(name, {}) for name in kept}
    changes: dict[str, Any] = walls | {
        f"{kind.key}.sigma": 1.0 for kind in Kind if draft.value(kind.key)
    }
    changes |= needed | {
        "time": {"start": draft.value("time.start", 2000.0), "end": 3000.0},
        "grid.dx": dx,
        "friction.coefficient": 1.0,
    }
    survey = build_config(draft.path, with_changes(draft.path, tree, changes), {})
    return Inputs(survey._schema, str(draft.path))


def _with_gate(draft: Draft, inputs: Inputs, guess: float) -> Draft:
    key = Kind.DISCHARGE.key
    if not draft.value(key) or draft.value(f"{key}.x") is not None:
        return draft
    if inputs.table(key, "discharge", "optional", "required").x is not None:
        return draft
    return draft.choose(f"{key}.x", max(round(guess, -2), 0.0), "a guess, for the table has no x")


def _rows(model: PlanModel, inputs: Inputs, kind: Kind) -> Array:
    if not inputs.config.get(kind.key):
        return np.zeros(0, ROW)
    rows = model.mapped_rows(inputs, kind)
    rows = read_rows(inputs, kind) if rows is None else rows
    return rows[rows["flag"] != QualityFlag.OFF_THE_GRID]


def _positions(rows: dict[Kind, Array]) -> Array:
    """The table of mean fronts in order of time, unless the lines have far more dates."""
    table, points = rows[Kind.TERMINUS], rows[Kind.FRONT]
    _, first, line = np.unique(points["year"], return_index=True, return_inverse=True)
    means = points[first]
    means["value"] = np.bincount(line, points["x"]) / np.bincount(line)
    return means if means.size > 2 * table.size else table[table["year"].argsort(kind="stable")]


def _trunk(model: PlanModel, ice: Array, front: float) -> tuple[float, float]:
    """The width of the fast ice behind the front, and its speed."""
    assert model.observed_speed is not None
    grid, speed = model.domain.grid, filled(model.observed_speed)
    along, length = grid.map(model.line.along), min(TRUNK, front / 2)
    stations = model.line.at(np.linspace(front - length, front, 20))
    typical = float(np.median(grid.field(speed)[grid.cell_at(stations)]))
    trunk = on_the_line(model, ice & (speed > FAST * typical)) & (
        abs(along - front + length / 2) < length / 2
    )
    return max(trunk.sum() * grid.dx**2 / length, 2 * grid.dx), typical


def on_the_line(model: PlanModel, cells: Array) -> Array:
    """Those of some cells that are joined to the centreline."""
    from scipy.ndimage import binary_propagation

    grid, line = model.domain.grid, np.zeros(model.domain.grid.size, bool)
    line[grid.cell_at(model.line.at(model.line.stations))] = True
    return np.asarray(binary_propagation(grid.map(line) & cells, mask=cells))
