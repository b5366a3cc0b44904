"""One glacier as a Python object, which wraps the compiled kernels."""

from typing import NamedTuple

import numpy as np

from mpiglacier.forcing.channels import CHANNELS
from mpiglacier.models.laws import Laws
from mpiglacier.units import Array

from ..native.arguments import pack
from ..native.machine_code import kernels
from .laws import Coupling, Profile, profile_of
from .state import GHOSTS, Flowline, Forcing, Ice, Physics, Request, Work, state_in, state_size
from .trace import trace_width
from .work import new_work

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

    @property
    def freeboard(self) -> float:
        return 1 - self.physics["constants.ice_density"] / self.physics["constants.water_density"]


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

    def rewind(self, done: int = 0) -> None:
        self.scalars["stops"] = done

    def advance_to(self, time: float, effort: int | None = None) -> None:
        """With an effort, it stops short once that is spent."""
        stops, trace = (
            np.array([time], float),
            np.empty((1, trace_width(self.setup.line.gates.size))),
        )
        self.rewind()
        self.advance(stops, trace, effort or EFFORT)
        while not (effort or self.has_reached(stops)):
            self.advance(stops, trace)

    def with_physics(self, changes: dict[str, float]) -> "FlowlineGlacier":
        """A copy of this glacier as it stands, with some of its plain keys changed."""
        setup = self.setup._replace(physics=Physics(self.setup.physics | changes))
        copy = FlowlineGlacier(setup, 0.0, self._coupling.laws, self._work)
        copy.buffer[:] = self.buffer
        return copy

    def solved(self, changes: dict[str, float]) -> "FlowlineGlacier":
        """Such a copy straight after a solve, whose details the scratch space then holds."""
        copy, line = self.with_physics(changes), self.setup.line
        copy.reinitialise(self.state.top - line.bed, line.start + self.scalars["terminus"])
        return copy

    def bed_drag(self) -> Array:
        """τ of the bed alone on the ice, straight after a solve, while the scratch space has it."""
        work, n = self._work, self.scalars["count"]
        u, power = self.state.speed[:n], 1 / self.setup.physics["flow.exponent"]
        return work.drag[:n] * u - work.wall_factor[:n] * np.sign(u) * abs(u) ** power

    def profile(self) -> Profile:
        return profile_of(self.ice)

    def _call(
        self, thickness: Array, terminus: float, stops: Array, trace: Array, effort: int
    ) -> None:
        assert not thickness.size or thickness.size >= self.state.top.size - GHOSTS
        kernels().advance(self._packed, pack(Request(thickness, terminus, stops, trace, effort)))
        self._coupling.raise_any_error()
