"""Flowline tables from rasters and mapped fronts.

`line`, `grid`, `profile` and `output` need only the core dependencies, since `fetch` uses them.
"""
