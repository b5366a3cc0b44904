"""This package makes flowline tables from rasters and mapped fronts, for `extract`.

A `Request` names the files. `flowline_data` reads them along the centreline, `first_run` chooses a
run from what was found, and `output_folder` writes the tables and the config.

With `--plan`, `plan/` then reads the same files as maps.

`line`, `grid`, `profile`, `csv_files` and `point_tables` need only the core dependencies, since
`fetch` and `check` use them.
"""
