"""Every observation of a run, the analysis that it belongs to, and what becomes of it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from mpiglacier import limits
from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.config.schema import Schema
from mpiglacier.dates import decimal_year
from mpiglacier.errors import InputError
from mpiglacier.experiment.inputs import Inputs
from mpiglacier.experiment.observation_rows import (
    ROW,
    SLACK,
    known_years,
    new_rows,
    source_of,
    station_of,
)
from mpiglacier.experiment.schedule import INSTANT, analysis_times, window_days
from mpiglacier.models.interface import Model
from mpiglacier.units import Array

if TYPE_CHECKING:
    from mpiglacier.tables.table import Table

QUANTITIES = {
    Kind.TERMINUS: "terminus",
    Kind.SURFACE: "surface",
    Kind.VELOCITY: "speed",
    Kind.DISCHARGE: "discharge",
}


def read_observations(inputs: Inputs, model: Model) -> tuple[Array, Array]:
    """The rows, those from files first, and the times of the analyses."""
    config = inputs.config
    kinds = [kind for kind in Kind if source_of(config, kind)]
    mapped = {kind: model.mapped_rows(inputs, kind) for kind in kinds}
    tabled = [
        read_rows(inputs, kind) if mapped[kind] is None else mapped[kind]
        for kind in kinds
        if source_of(config, kind).file
    ]
    rows = np.concatenate([np.zeros(0, ROW), *tabled])
    for column in ("value", "sigma") if config.observations.discharge else ():
        rows[column][rows["kind"] == Kind.DISCHARGE] *= config.get("observations.discharge.share")
    _set_aside_unfit(rows, config)
    end = config.time.span[1]
    candidates = analysis_times(config, rows["known_year"][rows["flag"] == QualityFlag.PENDING])
    _assign(rows, candidates, config)
    _thin(rows, config)
    times = candidates[candidates < end + INSTANT]
    for kind in kinds:
        own = rows[rows["kind"] == kind]
        if own.size and (own["flag"] != QualityFlag.PENDING).all():
            commonest = QualityFlag(int(np.bincount(own["flag"]).argmax()))
            inputs.warnings.append(
                f"{inputs.place(kind.key)}: no row will be used. Most are {commonest.words}"
            )
    if isinstance(config.filter.times, list) and len(config.filter.times) > times.size:
        inputs.warnings.append(
            f"{inputs.name}: some of filter.times are repeated or outside the run"
        )
    made = {kind: mapped[kind] for kind in kinds if not source_of(config, kind).file}
    rows = np.concatenate([rows, _synthetic_rows(inputs, made, times)])
    for kind in (kind for kind in kinds if source_of(config, kind).until is not None):
        later = rows["year"] > decimal_year(source_of(config, kind).until) + INSTANT
        _set_aside(rows, later & (rows["kind"] == kind), QualityFlag.ONLY_COMPARED)
    return rows, times


def read_rows(inputs: Inputs, kind: Kind) -> Array:
    from mpiglacier.tables.columns import HOW_TO_PLACE

    key, source = kind.key, source_of(inputs.config, kind)
    sigma, x = source.sigma, getattr(source, "x", None)
    table = inputs.table(
        key, QUANTITIES[kind], "no" if kind == Kind.TERMINUS else "optional", "required"
    )
    if kind != Kind.TERMINUS and (table.x is None) == (x is None):
        raise InputError(
            f"{inputs.place(key)}: no column is known to hold the distances. Name it with "
            f"{key}.x_column, or give the place of a series at one point as {key}.x. "
            f"{HOW_TO_PLACE}"
            if x is None
            else f"{inputs.place(key)} has a column of distances, so {key}.x must not be set too. "
            f'If that column is something else, set {key}.x_column = "none"'
        )
    if table.placed and sigma and table.sigma is not None and (table.sigma < sigma / 10).any():
        inputs.warnings.append(
            f"{inputs.place(key)}: the table's own errors, down to {np.nanmin(table.sigma):g}, are "
            f'used in place of {key}.sigma. Set {key}.sigma_column = "none" to use that instead'
        )
    rows = rows_of_table(inputs, kind, table)
    rows["x"] = table.value if kind == Kind.TERMINUS else x if table.x is None else table.x
    return rows


def rows_of_table(inputs: Inputs, kind: Kind, table: Table) -> Array:
    """All but the rows' places."""
    source, rows = source_of(inputs.config, kind), new_rows(table.value.size, kind)
    if source.sigma is None and table.sigma is None:
        raise InputError(
            f"{inputs.place(kind.key)} has no column of errors, so it needs {kind.key}.sigma"
        )
    rows["line"], rows["year"], rows["value"] = table.line, table.year, table.value
    delay = source.delay_days + np.nan_to_num(0 if table.span_days is None else table.span_days) / 2
    rows["known_year"] = known_years(rows["year"], np.array(delay), inputs.config.time.calendar)
    rows["sigma"] = np.nan if table.sigma is None else table.sigma
    rows["sigma"][np.isnan(rows["sigma"])] = source.sigma or np.nan
    return rows


def _set_aside(rows: Array, which: Array, flag: QualityFlag) -> None:
    """Give a flag to those of some rows that have none yet."""
    rows["flag"][which & (rows["flag"] == QualityFlag.PENDING)] = flag


def _set_aside_unfit(rows: Array, config: Schema) -> None:
    _set_aside(
        rows, np.isnan(rows["year"] + rows["x"] + rows["value"]), QualityFlag.MISSING_A_VALUE
    )
    _set_aside(rows, ~(rows["sigma"] > 0), QualityFlag.WITHOUT_A_POSITIVE_SIGMA)
    _set_aside(
        rows,
        (rows["x"] < config.axis.start) | (rows["x"] > config.axis.end),
        QualityFlag.OFF_THE_GRID,
    )


def _assign(rows: Array, times: Array, config: Schema) -> None:
    """Give each row to the nearest analysis whose window holds the time when it became known."""
    (start, end), (before, after) = config.time.span, window_days(config)
    calendar, fit = config.time.calendar, rows["flag"] == QualityFlag.PENDING
    days = calendar.days(np.where(fit, rows["known_year"], start))
    marks = np.concatenate([[-np.inf], calendar.days(times), [np.inf]])
    later = np.searchsorted(marks, days - SLACK)
    wait, since = marks[later] - days, days - marks[later - 1]
    wait[wait > before + SLACK], since[since > after + SLACK] = np.inf, np.inf
    since[rows["known_year"] > rows["year"]] = np.inf
    nearest = later - 1 - (since < wait)
    held = fit & np.isfinite(np.minimum(wait, since))
    outside = (rows["year"] < start - INSTANT) | (rows["year"] > end + INSTANT)
    past_the_end = held & (nearest >= np.count_nonzero(times < end + INSTANT))
    # A window that the config spells out may reach past either end of the run.
    excused = held & bool(config.filter.window_days) & (rows["known_year"] == rows["year"])
    _set_aside(rows, outside & ~excused, QualityFlag.OUTSIDE_THE_RUN)
    _set_aside(rows, ~held | past_the_end, QualityFlag.BETWEEN_ANALYSES)
    taken = rows["flag"] == QualityFlag.PENDING
    rows["analysis"][taken] = nearest[taken]


def _thin(rows: Array, config: Schema) -> None:
    """Of each profile, keep the row that is nearest to each station."""
    for kind in (kind for kind in Kind if kind > Kind.TERMINUS):
        source, pending = source_of(config, kind), rows["flag"] == QualityFlag.PENDING
        own = np.flatnonzero((rows["kind"] == kind) & pending & (rows["cover"] == 0))
        if own.size and source.spacing:
            names = ("easting", "northing") if np.isfinite(rows["easting"][own[0]]) else ("x",)
            places = np.array([rows[name][own] for name in names])
            keys = np.vstack([station_of(places, source.spacing), rows["year"][own]])
            order = np.lexsort((np.linalg.norm(places - keys[:-1], axis=0), *keys))
            repeats = ~np.diff(keys[:, order]).any(axis=0)
            rows["flag"][own[order[1:][repeats]]] = QualityFlag.THINNED_OUT


def _synthetic_rows(inputs: Inputs, kinds: dict[Kind, Array | None], times: Array) -> Array:
    """Rows without values, which the run fills in from the truth as it reaches them."""
    config, blocks = inputs.config, [np.zeros(0, ROW)]
    for kind, mapped in kinds.items():
        key, source = kind.key, source_of(config, kind)
        if not config.twin:
            raise InputError(f"{inputs.name}: {key}.file is missing, and this is not a twin run")
        if source.sigma is None:
            raise InputError(f"{inputs.name}: {key}.sigma is missing")
        if source.delay_days:
            raise InputError(f"{inputs.name}: {key}.delay_days needs a file, not a twin's truth")
        block = _along_the_axis(inputs, kind) if mapped is None else mapped
        if block.size * times.size > limits.TABLE_ROWS:
            raise InputError(
                f"{inputs.name}: {key} would have {block.size * times.size:,} rows, "
                f"and the limit is {limits.TABLE_ROWS:,}"
            )
        block["synthetic"], block["value"], block["sigma"] = True, np.nan, source.sigma
        blocks.append(block)
    each = np.concatenate(blocks)
    rows = np.tile(each, times.size)
    rows["analysis"] = np.repeat(np.arange(times.size), each.size)
    rows["year"] = rows["known_year"] = times[rows["analysis"]]
    return rows


def _along_the_axis(inputs: Inputs, kind: Kind) -> Array:
    """The places at which a twin observes one kind."""
    source, axis = source_of(inputs.config, kind), inputs.config.axis
    one_place = np.nan if kind == Kind.TERMINUS else source.x
    spacing = math.inf if one_place is not None else source.spacing or axis.dx
    if one_place is not None and (one_place < axis.start or one_place > axis.end):
        raise InputError(f"{inputs.name}: {kind.key}.x is off the grid")
    count = min(max(math.ceil(axis.length / spacing), 1), limits.TABLE_ROWS + 1)
    rows = new_rows(count, kind)
    rows["x"] = axis.start + np.arange(count) * spacing if one_place is None else one_place
    return rows
