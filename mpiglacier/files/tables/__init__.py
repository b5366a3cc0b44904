"""One reader for every table: beds, widths, surfaces, fronts, speeds and forcing."""

from mpiglacier.files.tables.columns import Need
from mpiglacier.files.tables.table import Table, read_table

__all__ = ["Need", "Table", "read_table"]
