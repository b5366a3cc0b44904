"""More catchment: a longer grid, and a guess at the ice inland of its tables.

Over decades, thinning spreads a hundred kilometres inland. The guess lies on a level bed, keeps
the driving stress with which the tables end, and converges on the front.
"""

import copy
import math
from typing import Any

import numpy as np

from mpiglacier.units import Array, Points

MOST_KNOTS = 200

LEAST_SLOPE = 1e-3


def lengthened(tree: dict[str, Any], short: Any, wanted: float) -> dict[str, Any]:
    """A config's keys with `grid.inland` spent. `short` is the checked config without it.

    The nodes stay where they were, and so do the knots of any fitted samples.
    """
    tree, grid = copy.deepcopy(tree), short.grid
    knotted = {key: own for key, own in short.spread.items() if own.knot_spacing}
    sampled = {key: own for key, own in knotted.items() if np.ndim(own.samples) == 2}
    step = max([grid.dx, *(own.knot_spacing for own in sampled.values())])
    inland = math.ceil(wanted / step - 1e-9) * step
    tree["grid"] |= {"start": grid.start - inland, "length": grid.length + inland, "inland": 0.0}
    tree["glacier"]["extend_bed"] = True
    tree["flow"].pop("inflow_speed", None)
    knots = round(short.balance.knots * (1 + inland / grid.length))
    tree["balance"]["knots"] = min(knots, MOST_KNOTS)
    tree["spread"] = {
        key: own.model_dump(exclude_defaults=True) for key, own in short.spread.items()
    }
    for key, own in sampled.items():
        more = round(inland / own.knot_spacing)
        tree["spread"][key]["samples"] = [row[:1] * more + row for row in own.samples]
    return tree


def continued_surface(points: Points, nodes: Array, bed: Array) -> Points:
    """With H h_x as over the first tenth of the points, H² grows in proportion to the distance."""
    x, heights = points
    further, reach = nodes[nodes < x[0]], max(np.ptp(x) / 10, 1.0)
    slope = max((heights[0] - np.interp(x[0] + reach, x, heights)) / reach, LEAST_SLOPE)
    thickness = max(heights[0] - np.interp(x[0], nodes, bed), 1.0)
    rise = np.sqrt(thickness**2 + 2 * thickness * slope * (x[0] - further)) - thickness
    return np.append(further, x), np.append(heights[0] + rise, heights)


def continued_speed(points: Points, nodes: Array, thickness: Array) -> Points:
    """The same flux, in a width that grows with the distance from the last of the points."""
    x, speed = points
    spacing = max(x[min(1, x.size - 1)] - x[0], nodes[1] - nodes[0])
    further = np.linspace(nodes[0], x[0], math.ceil((x[0] - nodes[0]) / spacing) + 1)
    section = np.interp(further, nodes, thickness) * (x[-1] + spacing - further)
    return np.append(further[:-1], x), np.append(speed[0] * section[-1] / section[:-1], speed)
