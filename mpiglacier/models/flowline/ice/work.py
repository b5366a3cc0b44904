"""Scratch space. Nothing in it outlives a step, so one serves all of a rank's glaciers.

It is a single record, sized for the largest grid. A kernel then passes it on as one pointer, and
the compiler can see that its arrays do not overlap. Pages that are never touched take no memory.
"""

import mmap
from typing import Any

import numpy as np

from mpiglacier.forcing.channels import CHANNELS
from mpiglacier.limits import GRID_CELLS

DEPTH = 6
"""Cells in each column of the band: the two that bracket the curve, and their ENO2 stencils."""

MARGIN = 2
"""Rows by which a stencil reaches above and below the band."""

_NODES = GRID_CELLS + 8
_ROW, _BAND = (float, (_NODES,)), (float, (DEPTH, _NODES))

WORK = np.dtype(
    [
        ("melt", *_ROW),
        ("thickness", *_ROW),
        ("surface", *_ROW),
        # The momentum balance
        ("cell", *_ROW),  # each node's length
        ("rigidity", *_ROW),  # 2 A^(-1/n) H on the faces
        ("load", *_ROW),  # ρ g H h_x over each cell
        ("above_flotation", *_ROW),  # the thickness by which the ice is too heavy to float
        ("bed_factor", *_ROW),  # all of the bed's drag but its power of u
        ("wall_factor", *_ROW),  # and of the walls'
        ("threshold", *_ROW),  # 1 / u₀ in Coulomb's law
        ("reduction", *_ROW),  # 1 / (1 + |u| / u₀)
        ("squares", *_ROW),
        ("secant", *_ROW),
        ("stress", *_ROW),
        ("stiffness", *_ROW),
        ("drag", *_ROW),
        ("drag_slope", *_ROW),
        ("diagonal", *_ROW),
        ("residual", *_ROW),
        ("update", *_ROW),
        # Conservation of mass
        ("flux", *_ROW),  # u H W on the nodes
        ("face_flux", *_ROW),
        ("thickening", *_ROW),
        # The level set
        ("strain", *_ROW),
        ("upward_speed", *_ROW),  # the vertical part of v, positive upward
        ("upward_speed_slope", *_ROW),  # its derivative along x
        ("phi_step", *_ROW),  # the step in φ from one row to the next
        ("slope_sine", *_ROW),  # how far along x a cell's normal meets the curve, per unit of φ
        ("contour", *_ROW),  # the height at which φ is zero, before the ice is conserved
        ("old_top", *_ROW),
        ("old_speed", *_ROW),
        ("wide_phi", float, (DEPTH + 2 * MARGIN, _NODES)),  # φ, continued above and below the band
        ("old_phi", *_BAND),
        ("new_phi", *_BAND),
        ("change", *_BAND),  # in φ across a cell, along x
        # Fast marching
        ("heap", np.int64, (4 * DEPTH * _NODES,)),
        ("known", np.uint8, (DEPTH, _NODES)),
        ("channels", float, (CHANNELS,)),  # each channel's value now
    ],
    align=True,
)


def new_work() -> Any:
    # NumPy would ask for huge pages, which make the untouched parts count too.
    pages = mmap.mmap(-1, WORK.itemsize, flags=mmap.MAP_PRIVATE)
    return np.frombuffer(pages, WORK).view(np.recarray)[0]
