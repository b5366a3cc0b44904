"""The observations that calibration may see. Nothing later than its cut-off gets past here."""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.calibration.draft import Draft
from mpiglacier.calibration.horizon import Horizon, hide_later, with_discharge_delay
from mpiglacier.config.loading import build_config
from mpiglacier.dates import Calendar
from mpiglacier.errors import InputError
from mpiglacier.experiment.inputs import Inputs
from mpiglacier.experiment.observation_rows import ROW
from mpiglacier.experiment.observations import QUANTITIES, read_rows
from mpiglacier.experiment.sizes import check_sizes, check_steps
from mpiglacier.units import Array, Points

from ..config import FlowlineSchema
from ..inputs import read_model
from ..model import SLOWEST


class Records(NamedTuple):
    """Each kind's rows are in order of time. An undated profile has NaN for its year."""

    bed: Points
    fronts: Array
    surfaces: Array
    speeds: Array
    discharge: Array
    horizon: Horizon
    warnings: list[str]

    @property
    def until(self) -> float:
        return self.horizon.until

    @property
    def calendar(self) -> Calendar:
        return self.horizon.calendar

    @property
    def has_flow_series(self) -> bool:
        """Whether the flow was seen on enough dates to show how it answers the front."""
        years = np.append(self.speeds["year"], self.discharge["year"])
        return np.unique(years[np.isfinite(years)].round(1)).size >= 8

    def only(self, wanted: Callable[[Array], Array]) -> "Records":
        """With those rows of the surface and the flow that pass a test."""
        names = ("surfaces", "speeds", "discharge")
        return self._replace(**{n: (own := getattr(self, n))[wanted(own)] for n in names})


def read_records(draft: Draft, until: float | None) -> tuple[Draft, Records]:
    """The rows that were known by the cut-off, and the draft with what the tables hold."""
    inputs = _inputs(draft, {"ensemble": draft.value("ensemble", {})})
    bed, rows = inputs.profile("glacier.bed", "bed"), {}
    draft = with_discharge_delay(_with_width(draft))
    for kind in QUANTITIES:
        draft, rows[kind] = _read_kind(
            draft, kind, inputs.warnings, float(np.mean(bed[0][[0, -1]]))
        )
    rows, horizon = hide_later(rows, inputs.config, until)
    surfaces = rows[Kind.SURFACE]
    if not surfaces.size and not draft.is_given("glacier.surface"):
        raise InputError(
            f"{draft.path}: no surface is known by {horizon.name}, and the ice needs one. "
            "Add surface.csv, set glacier.surface, or give a later --until"
        )
    return draft, Records(
        bed,
        rows[Kind.TERMINUS],
        surfaces,
        rows[Kind.VELOCITY][rows[Kind.VELOCITY]["value"] > 0],
        rows[Kind.DISCHARGE][rows[Kind.DISCHARGE]["value"] > 0],
        horizon,
        list(dict.fromkeys(inputs.warnings)),
    )


def check_limits(draft: Draft) -> FlowlineSchema:
    """Refuse a grid or an ensemble that is too large, before anything is made of that size."""
    sections = ("time", "grid", "ensemble", "filter", "forecast", "constants")
    config = _inputs(draft, {name: draft.value(name, {}) for name in sections}).config
    check_sizes(config, str(draft.path), analyses=0, rows=0)
    check_steps(config, str(draft.path), analyses=0, steps_a_year=SLOWEST / config.grid.dx)
    return config


def mean_melt(draft: Draft, x: Array, until: float) -> Array:
    """The given melt at x, as a mean over the run up to the cut-off."""
    inputs = _inputs(draft, {key: draft.value(key) for key in ("time", "melt.rate")})
    times, rates = inputs.field_series("melt.rate", "melt", x)
    years = np.linspace(draft.start, max(until, draft.start + 1), 365)
    return np.array([np.interp(years, times, own).mean() for own in rates.T]) + 0 * x


def given_surface(draft: Draft) -> Points | None:
    """The initial surface, up to its front, if the user gave one."""
    if not draft.is_given("glacier.surface"):
        return None
    keys = ("time.start", "glacier.surface", "glacier.terminus", "glacier.floating")
    given = {key: draft.value(key) for key in keys if draft.is_given(key)} | {"time.end": 1e6}
    inputs = _inputs(draft, given)
    if inputs.config.glacier.surface.height:
        model = read_model(inputs)
        thickness, end = model.first_profile(model.setup(0, None), None)
        on_ice = np.logical_and.accumulate(thickness >= model.setup(0, None).line.least_thickness)
        on_ice &= model.nodes <= end
        return model.nodes[on_ice], (model.nominal["glacier.bed"] + thickness)[on_ice]
    x, heights = inputs.profile("glacier.surface", "surface")
    x_on_ice = np.append(x[x < (end := given.get("glacier.terminus") or x[-1])], end)
    return x_on_ice, np.interp(x_on_ice, x, heights)


def _inputs(draft: Draft, more: dict | None = None) -> Inputs:
    """A reader of the draft's tables. The keys that are not yet chosen get stand-ins."""
    grid = {"start": 0.0, "length": 1e5} | draft.value("grid", {})
    tree = {
        "time": {"start": 2000.0, "end": 2001.0},
        "grid": grid | {"dx": grid["length"] / 100, "dz": 1.0},
        "glacier": {"bed": draft.value("glacier.bed"), "surface": 1.0, "width": 1.0},
        "flow": {"inflow_speed": 1.0},
        "friction": {"coefficient": 1.0},
        "observations": draft.value("observations", {}),
    }
    changes = (more or {}) | {"grid.inland": 0.0}
    return Inputs(build_config(draft.path, tree, changes)._schema, str(draft.path))


def _with_width(draft: Draft) -> Draft:
    """Take the width from the bed's table, if that has one."""
    bed = draft.value("glacier.bed")
    if isinstance(bed, dict) and "file" in bed:
        source = {word: v for word, v in bed.items() if word.startswith(("file", "x_", "sheet"))}
        with contextlib.suppress(InputError):
            x, width = _inputs(draft, {"glacier.width": source}).profile("glacier.width", "width")
            smooth = float(f"{max(np.median(width) / 4, np.ptp(x) / 100):.2g}")
            return draft.choose("glacier.width", source | {"smooth": smooth})
    return draft


def _read_kind(draft: Draft, kind: Kind, warnings: list[str], middle: float) -> tuple[Draft, Array]:
    key = kind.key
    if not draft.value(key):
        return draft, np.zeros(0, ROW)
    inputs = _inputs(draft, {f"{key}.sigma": 1.0})
    table = inputs.table(key, QUANTITIES[kind], "optional" if kind else "no", "optional")
    warnings += inputs.warnings
    if kind == Kind.DISCHARGE and table.x is None and draft.value(f"{key}.x") is None:
        draft = draft.choose(f"{key}.x", round(middle, -2), "a guess, for the table gives no place")
        inputs = _inputs(draft, {f"{key}.sigma": 1.0})
    if table.year is not None or table.x is None:
        return draft, read_rows(inputs, kind)
    # A profile with no date can shape the start, but a run cannot assimilate it.
    rows = np.zeros(table.x.size, ROW)
    rows["x"], rows["value"] = table.x, table.value
    rows["year"] = rows["known_year"] = np.nan
    return draft.without(key), rows
