"""This module reads the coordinates in a table of points, such as a centreline or a bed."""

from contextlib import suppress
from pathlib import Path

import numpy as np
from pyproj import CRS

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.line import LONGITUDE_LATITUDE
from mpiglacier.tables.cells import Cells, cut_columns
from mpiglacier.tables.columns import Column, Request, list_columns
from mpiglacier.tables.layout import Layout, find_layout
from mpiglacier.tables.numbers import find_decimal_mark
from mpiglacier.tables.opening import open_table
from mpiglacier.tables.places import in_metres
from mpiglacier.tables.separators import TABS, Separator
from mpiglacier.tables.table import Table
from mpiglacier.tables.table_file import DefaultOptions, TableFile, TableOptions
from mpiglacier.tables.text import read_text
from mpiglacier.tables.workbook import Workbook, is_workbook
from mpiglacier.units import Array

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
TABLES = (".csv", ".tsv", ".txt", ".dat", ".xy", ".xyz", ".tab", "", *_WORKBOOKS)

_DEGREES = (("lon", "long", "lng", "longitude"), ("lat", "latitude"))
_EASTING_NORTHING = (("easting", "east", "e"), ("northing", "north", "n"))
_X_Y = (("x", "xcoord", "pointx"), ("y", "ycoord", "pointy"))


def read_points(file: TableFile) -> tuple[Array, Array, CRS | None]:
    """Return rows of east, north and perhaps distance, their lines, and any implied projection."""
    layout = _layout(file)
    columns, stated = _coordinate_columns(list_columns(layout), file)
    rows = _read_numbers(cut_columns(layout, columns, file), layout.separator)
    return rows, layout.rows.number, stated


def labels_of(path: Path) -> list[str]:
    """Return the labels of a table's columns, which are empty if it has no header."""
    with suppress(InputError):
        file = TableFile(path, DefaultOptions(), key=None)
        return list(_layout(file).labels)
    return []


def coordinates_of(table: Table, options: TableOptions) -> tuple[Array, CRS | None] | None:
    """Return the (east, north) of each of a table's rows, if its header names them."""
    file = TableFile(table.path, options, key=None)
    with suppress(InputError):
        rows, lines, stated = read_points(file)
        if file.header_line is not None:
            return rows[np.searchsorted(lines, table.line), :2], stated
    return None


def _layout(file: TableFile) -> Layout:
    """In a workbook, take the sheet that holds a bed, or else the first that can be seen."""
    if not is_workbook(file.path):
        return find_layout(read_text(file.path, file.options.encoding).content, file)
    try:
        layout = open_table(file, Request("bed", "no", "no")).finder.layout
    except InputError:
        book = Workbook(file)
        sheet = min(book.sheets, key=lambda sheet: not sheet.visible)
        layout = find_layout(book.text(sheet), file, TABS)
    file.header_line = layout.header_line
    return layout


def _coordinate_columns(columns: list[Column], file: TableFile) -> tuple[list[Column], CRS | None]:
    """Find the columns of east, north and perhaps distance, and any projection that they imply."""

    def find(*names: str) -> list[Column]:
        return [column for column in columns if column.name in names][:1]

    for pair in (_DEGREES, _EASTING_NORTHING, _X_Y):
        if len(found := find(*pair[0]) + find(*pair[1])) == 2:
            distance = [] if find(*_X_Y[1]) else find("x")
            return found + distance, LONGITUDE_LATITUDE if pair is _DEGREES else None
    if file.header_line is None and len(columns) in (2, 3):
        file.warn("there is no header, so the first two columns were read as east and north.")
        return columns[:2], None
    names = "lon and lat, easting and northing, or x and y"
    raise file.error(f"the coordinates need a header that names them: {names}.", file.header_line)


def _read_numbers(columns: list[Cells], separator: Separator) -> Array:
    """Return the columns side by side, with lengths in metres."""
    try:
        mark = find_decimal_mark(columns, separator)
    except InputError:
        raise columns[0].file.error(
            "numbers such as 66,372 could have a decimal mark or a mark of thousands. "
            "Save the table with commas between the columns, and with decimal points."
        ) from None
    return np.column_stack([in_metres(cells._replace(decimal_mark=mark)) for cells in columns])
