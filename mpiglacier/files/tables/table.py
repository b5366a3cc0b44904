"""A table as arrays in metres and years."""

import csv
import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mpiglacier.files.config.source import Source
from mpiglacier.files.dates import decimal_year
from mpiglacier.files.tables.columns import Need
from mpiglacier.files.text import read_text
from mpiglacier.units import Array


@dataclass(frozen=True)
class Table:
    """Rows sorted by (year, x, value, sigma). NaN marks what is missing."""

    path: Path
    sha256: str
    value: Array
    x: Array | None
    year: Array | None
    sigma: Array | None
    line: Array
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_table(source: Source, quantity: str, *, key: str, x: Need, time: Need) -> Table:
    """Read a quantity from a comma-separated table."""
    assert source.file
    text = read_text(source.file, source.encoding)
    names, *rows = csv.reader(text.content.splitlines())
    cells = dict(zip(names, zip(*rows, strict=True), strict=True))

    def numbers(name: str) -> Array:
        return np.array([float(cell or "nan") for cell in cells[name]])

    def years(name: str) -> Array:
        return np.array([decimal_year(dt.date.fromisoformat(cell)) for cell in cells[name]])

    usual = "x_m" if quantity == "terminus" else next(n for n in names if n.startswith(quantity))
    return Table(
        path=source.file,
        sha256=text.sha256,
        value=numbers(str(source.column or usual)),
        x=numbers("x_m") if x != "no" and "x_m" in names else None,
        year=years("date") if time != "no" and "date" in names else None,
        sigma=None,
        line=np.arange(len(rows)) + 2,
        notes=(),
        warnings=(),
    )
