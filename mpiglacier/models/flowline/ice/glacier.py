"""One glacier as a Python object, which wraps the compiled kernels."""

from typing import NamedTuple

import numpy as np

from mpiglacier.models.flowline.ice.channels import CHANNELS
from mpiglacier.models.flowline.ice.laws import Coupling, Laws, Profile, profile_of
from mpiglacier.models.flowline.ice.state import (
    GHOSTS,
    Flowline,
    Forcing,
    Ice,
    Physics,
    Request,
    Status,
    Work,
    state_in,
    state_size,
)
from mpiglacier.models.flowline.ice.trace import trace_width
from mpiglacier.models.flowline.ice.work import new_work
from mpiglacier.models.flowline.native.arguments import pack
from mpiglacier.models.flowline.native.machine_code import kernels
from mpiglacier.units import Array

EFFORT = 2_000_000
"""Node-steps in one call of the kernel: a few tenths of a second, after which signals are seen."""

CALLBACK_COST = 100
"""A step that calls a user's law counts as this many."""

_NOTHING = np.empty(0)
_NO_TRACE = np.empty((0, 0))


class Setup(NamedTuple):
    """All that defines a glacier but its state."""

    line: Flowline
    physics: Physics
    forcing: Forcing


class FlowlineGlacier:
    """A setup and a state. The state lives in `buffer`, so a copy of that is a whole checkpoint."""

    def __init__(
        self,
        setup: Setup,
        time: float,
        laws: Laws | None = None,
        work: Work | None = None,
        buffer: Array | None = None,
    ) -> None:
        nodes = setup.line.bed.size
        self.buffer = np.zeros(state_size(nodes, CHANNELS)) if buffer is None else buffer
        self.state = state_in(self.buffer, nodes)
        self.state.noise[:] = np.nan
        self.scalars = self.state.scalars[0]
        self.scalars["time"], self.scalars["noise_scale"] = time, 1.0
        self._work = new_work() if work is None else work
        self._coupling = Coupling(laws or Laws())
        self._pack(setup)

    def __reduce__(self) -> tuple:
        """A copy must be built afresh, or its kernels would work at this glacier's addresses."""
        return type(self), (self.setup, 0.0, self._coupling.laws), self.buffer

    def __setstate__(self, buffer: Array) -> None:
        self.buffer[:] = buffer

    def configure(self, setup: Setup) -> None:
        """Change the parameters, and keep the state. The kernels already see in-place changes."""
        if setup is not self.setup:
            self._pack(setup)

    def _pack(self, setup: Setup) -> None:
        self.setup = setup
        self.ice = Ice(*setup, self._coupling.hooks, self.state, self._work)
        self._coupling.ice, self._packed = self.ice, pack(self.ice)

    def adopt(self, setup: Setup) -> None:
        """Take an analysis's parameters. Ice that a new bed or width adds counts as assimilated."""
        old, new = self.setup.line, setup.line
        if (old.bed != new.bed).any() or (old.width != new.width).any():
            self.scalars["assimilated"] += self._volume_over(new) - self._volume_over(old)
        self.configure(setup)

    def _volume_over(self, line: Flowline) -> float:
        nodes = np.arange(line.bed.size) * line.dx
        x = np.append(nodes[: self.scalars["count"]], self.scalars["terminus"])
        thickness, width = (np.interp(x, nodes, f) for f in (self.state.top - line.bed, line.width))
        return float(np.trapezoid(thickness * width, x))

    @property
    def status(self) -> Status:
        return Status(self.scalars["status"])

    def reinitialise(self, thickness: Array, terminus: float) -> None:
        """Rebuild φ from the thickness on the nodes up to a terminus, and solve for the speed."""
        self._call(thickness, float(terminus - self.setup.line.start), _NOTHING, _NO_TRACE, 0)

    def advance(self, stops: Array, trace: Array, effort: int = EFFORT) -> None:
        """Do a bounded amount of work toward the stops, and fill a row of the trace at each."""
        self._call(
            _NOTHING, 0.0, stops, trace, effort // (CALLBACK_COST if any(self.ice.hooks) else 1)
        )

    def has_reached(self, stops: Array) -> bool:
        return bool(self.scalars["status"] or self.scalars["stops"] >= stops.size)

    def rewind(self) -> None:
        """Get ready for a new list of stops."""
        self.scalars["stops"] = 0

    def advance_to(self, time: float) -> None:
        stops, trace = (
            np.array([time], float),
            np.empty((1, trace_width(self.setup.line.gates.size))),
        )
        self.rewind()
        while not self.has_reached(stops):
            self.advance(stops, trace)

    def write_profiles(self, thickness: Array, speed: Array) -> None:
        """Fill two arrays along the grid, with NaN where there is no ice."""
        n = 0 if self.scalars["status"] else self.scalars["count"]
        np.subtract(self.state.top[:n], self.setup.line.bed[:n], out=thickness[:n])
        speed[:n] = self.state.speed[:n]
        thickness[n:] = speed[n:] = np.nan

    def bed_drag(self) -> Array:
        """τ of the bed alone on the ice, straight after a solve, while the scratch space has it."""
        work, n = self._work, self.scalars["count"]
        u, power = self.state.speed[:n], 1 / self.setup.physics.glen_exponent
        return work.drag[:n] * u - work.wall_factor[:n] * np.sign(u) * abs(u) ** power

    def write_forces(self, drag: Array, width: Array, melt: Array, correction: Array) -> None:
        """Fill arrays with the bed's drag, the flux width, the real melt and the false one."""
        drag[:] = width[:] = melt[:] = correction[:] = np.nan
        if self.scalars["status"]:
            return
        # That takes a solve, and a copy leaves this glacier as it is.
        twin = FlowlineGlacier(self.setup, 0.0, self._coupling.laws, self._work)
        twin.buffer[:], line, work = self.buffer, self.setup.line, self._work
        twin.reinitialise(self.state.top - line.bed, line.start + self.scalars["terminus"])
        n = twin.scalars["count"]
        if not self.ice.hooks.velocity:
            drag[:n] = twin.bed_drag()
        width[:n], correction[:n] = line.width[:n], self.setup.forcing.flux_correction[:n]
        melt[:n] = work.melt[:n] - correction[:n]

    def profile(self) -> Profile:
        return profile_of(self.ice)

    def _call(
        self, thickness: Array, terminus: float, stops: Array, trace: Array, effort: int
    ) -> None:
        assert not thickness.size or thickness.size >= self.state.top.size - GHOSTS
        kernels().advance(self._packed, pack(Request(thickness, terminus, stops, trace, effort)))
        self._coupling.raise_any_error()
