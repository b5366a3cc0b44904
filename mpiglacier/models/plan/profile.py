"""What users' scripts and laws see of a glacier."""

import dataclasses

import numpy as np

from mpiglacier.units import Array


@dataclasses.dataclass(frozen=True)
class MapProfile:
    """A glacier at one instant, as maps of its cells by y and x. The arrays are copies.

    Thickness, surface and velocity run on a little past the front, and mean nothing further out.
    """

    year: float
    terminus: float  # NaN without a centreline
    x: Array
    y: Array
    bed: Array
    thickness: Array
    surface: Array
    velocity_x: Array
    velocity_y: Array
    ice_fraction: Array
    grounded_fraction: Array  # of the whole cell
    level_set: Array  # the distance from a front that is near, and negative on the ice

    @property
    def base(self) -> Array:
        return self.surface - self.thickness

    @property
    def speed(self) -> Array:
        return np.hypot(self.velocity_x, self.velocity_y)

    def on_the_ice(self) -> "MapProfile":
        """The same, with NaN for the thickness, surface and velocity where there is no ice."""
        names, ice = ("thickness", "surface", "velocity_x", "velocity_y"), self.ice_fraction > 0
        masked: dict = {name: np.where(ice, getattr(self, name), np.nan) for name in names}
        return dataclasses.replace(self, **masked)
