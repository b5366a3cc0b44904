"""Users' own physics: plain Python functions that the compiled stepper calls back."""

import ctypes
import dataclasses
from collections.abc import Callable

import numpy as np

from mpiglacier.forcing.channels import Channel
from mpiglacier.models.laws import Laws, evaluate_law
from mpiglacier.units import Array

from .state import Hooks, Ice


@dataclasses.dataclass(frozen=True)
class Profile:
    """A glacier at one instant, on the nodes from the inflow to the last before the terminus.

    Units are metres, years and pascals. The arrays are copies.
    """

    year: float
    terminus: float
    terminus_speed: float
    x: Array
    bed: Array
    thickness: Array
    surface: Array
    width: Array
    friction_coefficient: Array
    speed: Array


def profile_of(ice: Ice) -> Profile:
    line, physics, scalars = ice.line, ice.physics, ice.state.scalars[0]
    n = scalars["count"]
    top, bed = ice.state.top[:n], line.bed[:n].copy()
    density = physics["constants.ice_density"] / physics["constants.water_density"]
    return Profile(
        year=float(scalars["time"]),
        terminus=line.start + float(scalars["terminus"]),
        terminus_speed=float(scalars["front_speed"]),
        x=line.start + np.arange(n) * line.dx,
        bed=bed,
        thickness=top - bed,
        surface=np.maximum(top, (1 - density) * (top - bed)),
        width=line.width[:n].copy(),
        friction_coefficient=line.friction[:n].copy(),
        speed=ice.state.speed[:n].copy(),
    )


class Coupling:
    """Gives a glacier's kernels the addresses of some laws, and carries their errors back."""

    ice: Ice

    def __init__(self, laws: Laws) -> None:
        self.laws = laws
        self._error: BaseException | None = None
        self._callbacks = {name: self._wrap(getattr(self, f"_{name}")) for name in laws.names()}
        pointers = {name: ctypes.cast(f, ctypes.c_void_p) for name, f in self._callbacks.items()}
        self.hooks = Hooks(**{name: pointer.value or 0 for name, pointer in pointers.items()})

    def raise_any_error(self) -> None:
        if self._error:
            error, self._error = self._error, None
            raise error

    def _wrap(self, apply: Callable[[Profile], None]) -> "ctypes._CFunctionType":
        def callback() -> int:
            try:
                apply(profile_of(self.ice))
            except BaseException as error:  # none may pass through the compiled frames
                self._error = error
            return self._error is not None

        return ctypes.CFUNCTYPE(ctypes.c_int32)(callback)

    def _velocity(self, profile: Profile) -> None:
        inflow = float(self.ice.work.channels[Channel.INFLOW_SPEED])
        u = evaluate_law(self.laws, "velocity", profile.x.shape, profile, inflow)
        self.ice.state.speed[: u.size] = u
        self.ice.state.scalars["front_strain"] = (u[-1] - u[-2]) / self.ice.line.dx

    def _friction(self, profile: Profile) -> None:
        work, n, step = self.ice.work, profile.x.size, 1e-6
        u = np.sqrt(work.squares[:n])
        drag = work.bed_factor[:n] * evaluate_law(self.laws, "friction", u.shape, profile, u.copy())
        faster = work.bed_factor[:n] * evaluate_law(
            self.laws, "friction", u.shape, profile, u * (1 + step)
        )
        work.drag[:n] = drag / u
        work.drag_slope[:n] = np.maximum(faster - drag, 0) / (u * step)

    def _calving(self, profile: Profile) -> None:
        self.ice.work.channels[Channel.CALVING] = evaluate_law(self.laws, "calving", (), profile)
