"""The two originals that are text: two columns of numbers, with no header."""

from pathlib import Path

from mpiglacier.files.config.source import Source
from mpiglacier.files.tables import read_table
from mpiglacier.units import Array


def read_surface(path: Path) -> tuple[Array, Array]:
    """Distances and heights."""
    source = Source(file=path, x_column=1, column=2)
    table = read_table(source, "surface", key="original", x="required", time="no")
    assert table.x is not None
    return table.x, table.value


def read_fronts(path: Path) -> tuple[Array, Array]:
    """Times and positions, the positions turned from kilometres into metres."""
    source = Source(file=path, time_column=1, column=2, unit="km")
    table = read_table(source, "terminus", key="original", x="no", time="required")
    assert table.year is not None
    return table.year, table.value
