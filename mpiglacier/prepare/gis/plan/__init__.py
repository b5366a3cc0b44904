"""This package reads the files of `extract` again as maps, once they are known along the line.

`plan_data` gathers them. `window` says where, `layers` and `traces` read the rasters and the
fronts, `start` fills the gaps for a run's first state, and `files` writes all that.
"""
