"""A glacier's initial thickness and terminus, from a surface."""

import numpy as np

from mpiglacier.units import Array

from .ice.glacier import Setup
from .ice.state import GHOSTS

SLOPE_NODES = 5
"""A surface that ends above flotation is continued with its slope over this many last cells."""


def first_profile(
    setup: Setup, surface: Array, end: float, terminus: float | None
) -> tuple[Array, float]:
    """The thickness under a surface that is known up to x = end, and how far the ice may reach.

    Unless a terminus is given, grounded ice runs on in a straight line to flotation. Where that
    line never gets there, and for a tongue, the ice ends with the surface.
    """
    line, floating = setup.line, setup.physics["glacier.floating"]
    x, grid_end = line.start + np.arange(line.bed.size) * line.dx, line.start + line.length
    last = min(int((end - line.start) / line.dx), x.size - 1)
    first = max(last - SLOPE_NODES, 0)
    slope = min((surface[last] - surface[first]) / max(x[last] - x[first], line.dx), 0.0)
    h = np.where(x <= x[last], surface, surface[last] + (x - x[last]) * slope * (not floating))
    thickness = np.minimum(h - line.bed, h / setup.freeboard) if floating else h - line.bed
    if terminus is None:
        thins_out = (thickness < line.least_thickness)[:-GHOSTS].any()
        terminus = grid_end if thins_out and not floating else min(end, grid_end)
    return thickness, terminus
