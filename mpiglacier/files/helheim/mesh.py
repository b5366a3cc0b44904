"""Fields on the nodes of an ice-sheet model's mesh, saved by MATLAB."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.io import loadmat
from scipy.spatial import Delaunay

from mpiglacier.units import SECONDS_PER_YEAR, Array

Field = Callable[[Array], Array]
"""Values at points whose last axis is (east, north)."""


class Mesh(NamedTuple):
    """Heights in metres and speed in metres a year, linear between the nodes."""

    surface: Field
    bed: Field
    speed: Field


def read_mesh(path: Path) -> Mesh:
    nodes = loadmat(path, squeeze_me=True)
    triangles = Delaunay(np.column_stack([nodes["x"], nodes["y"]]))
    speed = np.hypot(nodes["vx"], nodes["vy"]) * SECONDS_PER_YEAR
    return Mesh(
        surface=LinearNDInterpolator(triangles, nodes["h"]),
        bed=LinearNDInterpolator(triangles, nodes["h"] - nodes["H"]),
        speed=LinearNDInterpolator(triangles, speed),
    )
