"""Sizes past which input is refused, before anything is allocated for it."""

MEMBERS = 100_000
GRID_CELLS = 100_000
MAP_CELLS = 1_000_000
TABLE_ROWS = 10_000_000
TABLE_BYTES = 1_000_000_000
TABLE_COLUMNS = 50_000
WIDE_CELLS = 5_000_000
WORKBOOK_BYTES = 100_000_000
"""Of a workbook once it is unpacked."""
WORKBOOK_CELLS = 20_000_000
"""The rows times the columns of the sheets that are read, empty cells included."""
FORCING_CELLS = 100_000_000
OUTPUT_TIMES = 2_000_000
RESULT_BYTES = 200_000_000_000
MEMORY_BYTES = 64_000_000_000
LEADS = 4000
GATES = 1000
STEPS = 1_000_000_000
FORCED_STEPS = 50_000_000
"""Of one glacier: the steps that stability needs, and those that `time.max_step` asks for."""

CONFIG_DEPTH = 20
CONFIG_DIGITS = 300
