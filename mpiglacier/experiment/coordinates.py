"""Where the flowline lies on the map, if the bed's table says so."""

import contextlib

import numpy as np

from mpiglacier.config.snapshot import DottedKeys
from mpiglacier.errors import InputError
from mpiglacier.units import Array

PAIRS = DEGREES, MAP = ("longitude", "latitude"), ("easting", "northing")

Line = dict[tuple[str, str], Array]
"""For each pair of coordinates that is known, rows of (x, east, north) in the order of x."""


def read_line(config: DottedKeys, warnings: list[str]) -> Line:
    """The line of the bed's table, and of any table that continues it upstream."""
    bed = config.get("glacier.bed")
    line: Line = {}
    if not hasattr(bed, "upstream"):  # It is no table along a line.
        return line
    for source in (each for each in (bed, bed.upstream) if each and each.file):
        from mpiglacier.tables.table import read_course

        found: Line = {}
        with contextlib.suppress(InputError):  # Reading the bed itself reports any fault.
            for x, places in read_course(source, "glacier.bed", warnings):
                rows = np.column_stack([x, places.points])
                rows = rows[np.isfinite(rows).all(axis=1)]
                rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
                if len(rows) > 1:
                    found.setdefault(DEGREES if places.in_degrees else MAP, rows)
        for pair, rows in found.items():
            own = line.get(pair)
            line[pair] = rows if own is None else np.vstack([rows[rows[:, 0] < own[0, 0]], own])
    return line


def coordinates_at(line: Line, x: Array) -> dict[str, Array]:
    """Each coordinate that is known, at x. They are NaN beyond the tables."""
    return {
        name: np.interp(x, rows[:, 0], rows[:, column], np.nan, np.nan)
        for pair, rows in line.items()
        for column, name in enumerate(pair, 1)
        if ((x >= rows[0, 0]) & (x <= rows[-1, 0])).any()
    }
