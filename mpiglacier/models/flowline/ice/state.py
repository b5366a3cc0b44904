"""What kernels pass to one another.

The flowline's nodes are x_i = i dx. The first `count` lie on the ice, and the next GHOSTS
continue it smoothly past the terminus x_g, which is held as a number:

    inflow                              x_g
      o------o------o-- ... --o------o---|--.------.------.
      0      1      2              count-1  count
"""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from mpiglacier.forcing.channels import TERMS, Record
from mpiglacier.units import Array

from ..native.arguments import Numbers
from .work import DEPTH, WORK

Work: TypeAlias = Annotated[Record, WORK, 0]
Row: TypeAlias = Annotated[Array, float, 1]
Rows: TypeAlias = Annotated[Array, float, 2]

Physics: TypeAlias = Numbers
"""The config's plain keys. A kernel reads one by its name, as `physics.flow.softness`, and a choice
as `physics.friction.law.budd`. Before `time.start` a glacier relaxes, with its front held."""

GHOSTS = 3

FEWEST_NODES = 4
"""A glacier on fewer nodes cannot be continued past its front, and counts as vanished."""


class Flowline(NamedTuple):
    """What is fixed along x. Arrays run GHOSTS nodes past the grid's length."""

    start: float  # the user's x of the inflow. Kernels measure from the inflow
    length: float
    dx: float
    dz: float
    bed: Row
    width: Row  # W, which carries the flux
    friction: Row  # C
    wall_drag: Row  # 2 k / W (5 / (A W))^(1/n)
    least_thickness: Row  # thinner ice calves
    gates: Row  # where the flow is recorded
    fjord_width: Row  # the given width, over which the runoff meets the front
    is_marine: bool  # whether the glacier starts in the sea
    landward: float = -math.inf  # the ends between which a projection holds the front
    seaward: float = math.inf


class Hooks(NamedTuple):
    """The addresses of a user's laws. Zero selects the built-in one."""

    velocity: int = 0
    friction: int = 0
    calving: int = 0


class Forcing(NamedTuple):
    """What drives the glacier through time. `forcing.py` gives the meaning."""

    terms: Annotated[Array, TERMS, 1]  # one record a channel
    modes: Annotated[Array, float, 3]  # [channel, mode, sine and cosine amplitudes]
    series: Rows  # [time and value, row]: every channel's table, end to end
    melt_factor: float
    melt_times: Row
    melt_table: Rows  # [time, node]
    flux_correction: Row  # a false melt
    is_corrected: bool  # whether that is anywhere other than zero
    front: Rows  # [time and position, row]: the table that a prescribed front follows
    climate: Rows  # a table of `experiment/climate.py`


# The numbers in a State. `count` is how many nodes have ice, and `stops` how many of the present
# output times are done. The volumes and the last three counts run from the start.
# `noise_scale` is the filter's factor on the noise of the calving law's anchor.
# `held` is 1 once the front has been held at `landward` or `seaward`.
SCALARS = np.dtype(
    [(name, float) for name in ("time", "terminus", "front_speed", "front_strain")]
    + [("anchor_shift", float)]
    + [(name, float) for name in ("inflow", "melted", "calved", "assimilated")]
    + [(name, np.int64) for name in ("count", "status", "stops", "steps", "iterations", "rebuilds")]
    + [("noise_scale", float), ("flux_correction", float), ("held", float)]
)


class State(NamedTuple):
    """All that one step hands to the next."""

    scalars: Annotated[Array, SCALARS, 1]  # one SCALARS record
    phi: Rows  # [row, node]: the signed distance at z = (base + row) dz
    base: Annotated[Array, np.int64, 1]
    top: Row  # b + H, the zero contour of phi
    speed: Row
    acceleration: Row  # for the next solve's first guess
    noise: Rows  # [channel, a knot's number and the values at it and the next]


class Ice(NamedTuple):
    """One glacier, whole."""

    line: Flowline
    physics: Physics
    forcing: Forcing
    hooks: Hooks
    state: State
    work: Work


class Request(NamedTuple):
    """What one call of the kernels is to do with a glacier."""

    thickness: Row  # Unless it is empty, it first replaces the glacier's profile.
    terminus: float  # of that profile
    stops: Row  # the output times. `scalars.stops` counts those that are done
    trace: Rows  # one for each stop
    effort: int  # in node-steps. Running out of it has no effect on the steps


def state_size(nodes: int, channels: int) -> int:
    """How many doubles a State takes."""
    return SCALARS.itemsize // 8 + (DEPTH + 4) * nodes + 3 * channels


def state_in(buffer: Array, nodes: int) -> State:
    """A State whose arrays are views of one buffer, which can be copied or saved whole."""
    first = SCALARS.itemsize // 8
    last = first + (DEPTH + 4) * nodes
    rows = buffer[first:last].reshape(-1, nodes)
    base, top, speed, acceleration = rows[DEPTH:]
    scalars, noise = buffer[:first].view(SCALARS), buffer[last:].reshape(-1, 3)
    return State(scalars, rows[:DEPTH], base.view(np.int64), top, speed, acceleration, noise)
