"""This module reads a table into arrays in metres and years."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mpiglacier.dates import decimal_year
from mpiglacier.errors import InputError
from mpiglacier.tables.cells import Cells
from mpiglacier.tables.columns import Column, Need, Request, Roles
from mpiglacier.tables.numbers import parse_numbers
from mpiglacier.tables.opening import OpenTable, open_table
from mpiglacier.tables.pairs import read_pair, read_span
from mpiglacier.tables.places import Placer, Places, read_places
from mpiglacier.tables.quantities import QUANTITIES, X
from mpiglacier.tables.table_file import TableFile, TableOptions
from mpiglacier.tables.times import read_times
from mpiglacier.tables.units import RATIO
from mpiglacier.tables.values import read_geoid, read_sigma, read_values
from mpiglacier.units import Array

_SORTED_BY = "year", "x", "value", "sigma", "span"
_ONE_PLACE = 2000  # metres


@dataclass(frozen=True)
class Table:
    """A table's rows are sorted by (year, x, value, sigma), with NaN for what is missing.

    `line` is each row's line in the file, and `notes` say how the file was understood.
    `placed` says that the distances were found from coordinates.
    """

    path: Path
    sha256: str
    value: Array
    x: Array | None
    year: Array | None
    sigma: Array | None
    span_days: Array | None
    line: Array
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    placed: bool = False


def read_table(
    source: TableOptions,
    quantity: str,
    *,
    key: str,
    x: Need,
    time: Need,
    placer: Placer | None = None,
) -> Table:
    """Read one quantity from a table. `key` is the source's place in the config, for messages.

    With a `placer`, coordinates can stand for the distances, or for the positions of fronts.
    """
    table = _open(source, key, Request(quantity, x, time, placer is not None))
    file, chosen = table.finder.file, table.roles
    cells = table.cut(chosen.all())
    line = next(
        each.line for each in cells.values() if not table.wide or each.column in chosen.value
    )
    arrays = _read_times(cells, chosen) | _read_measurements(cells, chosen, quantity, file)
    if table.survey:
        arrays["year"] = np.full(len(line), decimal_year(table.survey.date))
        if table.survey.span_days and quantity == "speed":
            arrays["span"] = np.full(len(line), float(table.survey.span_days))
    if placer and chosen.place:
        east, north = (cells[column] for column in chosen.place)
        file.note(f"placed by {east.title} and {north.title}")
        found, kept = placer(read_places(east, north), arrays.get("year"), file)
        arrays["x" if chosen.value else "value"] = found
        arrays, line = {name: array[kept] for name, array in arrays.items()}, line[kept]
    elif x == "optional" and not chosen.x:
        _warn_of_several_places(table)
    arrays = {name: arrays[name] for name in _SORTED_BY if name in arrays}
    _note_ranges(arrays, quantity, file)

    order = np.lexsort(list(arrays.values())[::-1])
    # Adding zero turns -0.0 into 0.0, so that equal tables have equal bits.
    arrays = {name: array[order] + 0.0 for name, array in arrays.items()}
    return Table(
        path=file.path,
        sha256=table.sha256,
        value=arrays["value"],
        x=arrays.get("x"),
        year=arrays.get("year"),
        sigma=arrays.get("sigma"),
        span_days=arrays.get("span"),
        line=line[order],
        notes=tuple(file.notes),
        warnings=tuple(dict.fromkeys(file.warnings)),
        placed=bool(chosen.place),
    )


def read_course(source: TableOptions, key: str, warnings: list[str]) -> list[tuple[Array, Places]]:
    """Read the x of a bed's rows, with each sound pair of coordinates that they have."""
    table = _open(source, key, Request("bed", "required", "no"))
    along, found = table.roles.x, []
    assert along
    for east, north in (pair for pair in table.finder.coordinates() if along not in pair):
        try:
            cells = table.cut([along, east, north])
            found.append((_read_x(cells[along]), read_places(cells[east], cells[north])))
        except InputError as error:
            warnings.append(f"{error} So these coordinates of the line are not used.")
    return found


def _open(source: TableOptions, key: str, request: Request) -> OpenTable:
    if source.file is None:
        raise InputError(f"`{key}.file` is not set, so there is no table to read.")
    return open_table(TableFile(source.file, source, key), request)


def _read_times(cells: dict[Column, Cells], chosen: Roles) -> dict[str, Array]:
    """Read those of year and span that the table has."""
    arrays = {"year": read_times([cells[column] for column in chosen.time])} if chosen.time else {}
    if chosen.pair:
        arrays |= read_pair(cells[chosen.pair[0]], cells[chosen.pair[1]], arrays.get("year"))
    return arrays | read_span(cells[chosen.span]) if chosen.span else arrays


def _read_measurements(
    cells: dict[Column, Cells], chosen: Roles, quantity: str, file: TableFile
) -> dict[str, Array]:
    """Read those of x, value and sigma that the table has."""
    arrays, unit = {"x": _read_x(cells[chosen.x])} if chosen.x else {}, None
    is_position, kind = quantity == "terminus", QUANTITIES[quantity]
    setting = "x_unit" if is_position and not file.options.unit else "unit"
    if chosen.value:
        parts = [read_values(cells[column], kind, setting) for column in chosen.value]
        value, unit = parts[0]
        if len(parts) == 2:
            value = (np.hypot if quantity == "speed" else np.subtract)(value, parts[1][0])
        if file.options.geoid is not None or chosen.geoid:
            value = value - read_geoid(cells[chosen.geoid] if chosen.geoid else None, file)
        if chosen.quality:
            value = _without_flagged(value, cells[chosen.quality])
        if quantity == "discharge" and (value < 0).any():
            cause = "the discharge is negative, but the model counts it positive toward the sea."
            file.warn(cause, cells[chosen.value[0]].line[(value < 0).argmax()])
        arrays["value"] = _along_flowline(value, file) if is_position else value
    if chosen.sigma:
        arrays["sigma"] = read_sigma(cells[chosen.sigma], unit)
    return arrays


def _read_x(cells: Cells) -> Array:
    return _along_flowline(read_values(cells, X, "x_unit")[0], cells.file)


def _without_flagged(value: Array, quality: Cells) -> Array:
    """An altimeter's summary of quality is 0 where none of its tests found a problem."""
    verdicts = {"best_quality": "0", "potential_problem": "1", "false": "0", "true": "1"}
    text = [verdicts.get(cell.lower(), cell) for cell in quality.text]
    flagged = (parse_numbers(quality._replace(text=text)) > 0) & ~np.isnan(value)
    if flagged.any():
        left_out = f"heights that {quality.title} marks as doubtful are left out"
        quality.file.warn(f"{left_out} ({flagged.sum():,}).", quality.line[flagged.argmax()])
    return np.where(flagged, np.nan, value)


def _warn_of_several_places(table: OpenTable) -> None:
    """A table with no distances is one series, so its rows should be of one place."""
    file, notes = table.finder.file, list(table.finder.file.notes)
    for pair in table.finder.coordinates()[:1]:
        with contextlib.suppress(InputError):
            if (extent := read_places(*table.cut(pair).values()).extent) > _ONE_PLACE:
                file.warn(f"the rows lie up to {extent:,.0f} m apart, but are read as one series.")
    file.notes[:] = notes


def _along_flowline(x: Array, file: TableFile) -> Array:
    """Turn the table's distances into the model's x."""
    if file.options.x_reverse:
        file.note("x reversed")
    if file.options.x_shift:
        file.note(f"x shifted by {file.options.x_shift:.10g} m")
    return (-x if file.options.x_reverse else x) + file.options.x_shift


def _note_ranges(arrays: dict[str, Array], quantity: str, file: TableFile) -> None:
    gaps = np.isnan(sum(array for name, array in arrays.items() if name not in ("sigma", "span")))
    with_gaps = f", {gaps.sum():,} of them with a gap" if gaps.any() else ""
    file.note(f"{gaps.size:,} row{'s' if gaps.size > 1 else ''}{with_gaps}")
    unit = QUANTITIES[quantity].unit.removeprefix(RATIO)
    shown = {"year": ("year", ""), "x": ("x", "m"), "value": (quantity, unit), "sigma": ("σ", unit)}
    shown["span"] = ("span", "days")
    for name, array in arrays.items():
        if not np.isnan(array).all():
            what, its_unit = shown[name]
            span = f"{np.nanmin(array) + 0.0:.7g} to {np.nanmax(array) + 0.0:.7g}"
            file.note(f"{what} {span} {its_unit}".rstrip())
