"""Two ways to pack glaciers that end in different places into one vector, for an analysis.

Both hold a profile by its surface. On grounded ice that is the same as holding the thickness.
Where ice floats, it keeps what is observed linear in what is updated.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.assimilation.observations import Observations
from mpiglacier.units import Array

from . import profiles

if TYPE_CHECKING:
    from .model import FlowlineModel


class _Profiles:
    def __init__(
        self, model: FlowlineModel, thickness: Array, terminus: Array, values: Array | None
    ) -> None:
        self.terminus, self._thickness = terminus, thickness
        self._model, self._whole = model, model.geometry(values)

    @property
    def _reach(self) -> profiles.Geometry:
        return self._whole.as_far_as(self.terminus.max())

    def hold(self, seen: Observations) -> Array:
        return seen.x <= self.terminus.mean()

    def corrected(self, values: Array) -> dict[str, Array]:
        whole, reach = np.full((self.terminus.size, self._whole.x.size), np.nan), self._reach
        valid = profiles.make_valid(self._thickness[:, : reach.x.size], self.terminus, reach)
        whole[:, : valid.shape[1]], new = valid, self._model.geometry(values)
        return {"thickness": profiles.keep_surface(whole, self.terminus, self._whole, new)}


class TwoStage(_Profiles):
    """First the terminus alone, and then the surface on the common grid."""

    def surface(self) -> Array:
        reach = self._reach
        return reach.surface(profiles.extrapolate(self._thickness[:, : reach.x.size], reach))

    def pack(self, terminus: Array | None) -> tuple[Array, Array]:
        if terminus is None:
            return self.surface(), self._reach.x[:, None]
        return terminus[:, None], np.array([[terminus.mean()]])

    def unpack(self, vector: Array) -> None:
        if vector.shape[1] > 1:
            self._thickness = self._reach.thickness(vector)
            return
        self.terminus = np.clip(vector[:, 0], *self._whole.bounds)
        reach = self._reach
        self._thickness = profiles.move_front(
            self._thickness[:, : reach.x.size], self.terminus, reach
        )


class Aligned(_Profiles):
    """The terminus together with the height above flotation, against x / x_g."""

    def surface(self) -> Array:
        return self._whole.surface(profiles.extrapolate(self._thickness, self._whole))

    def pack(self, terminus: Array | None) -> tuple[Array, Array]:
        whole, length = self._whole, self.terminus - self._whole.x[0]
        share = np.linspace(0, 1, int(length.max() / whole.dx) + 1)
        self._height = self.surface() - whole.surface(whole.flotation)
        self._packed = profiles.sample(self._height, whole.dx, share * length[:, None])
        places = whole.x[0] + np.append(share, 1) * length.mean()
        return np.column_stack([self._packed, np.asarray(terminus)]), places[:, None]

    def unpack(self, vector: Array) -> None:
        """Only the change passes through the aligned grid, so the profile is not blurred twice."""
        inflow, change = self._whole.x[0], vector[:, :-1] - self._packed
        length, self.terminus = self.terminus - inflow, np.clip(vector[:, -1], *self._whole.bounds)
        reach = self._reach
        share = (reach.x - inflow) / (self.terminus[:, None] - inflow)
        height = profiles.sample(self._height, reach.dx, share * length[:, None])
        height += profiles.sample(change, 1 / (change.shape[1] - 1), share)
        self._thickness = reach.thickness(height + reach.surface(reach.flotation))


STATES: dict[str, type[TwoStage | Aligned]] = {"two-stage": TwoStage, "aligned": Aligned}
STATES["none"] = TwoStage  # An unfiltered twin still asks where its truth has ice.
