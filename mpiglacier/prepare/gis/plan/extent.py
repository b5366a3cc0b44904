"""This module tells the glacier on a map from rock, sea, mélange and other glaciers."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from mpiglacier.prepare.gis.flowline_data import SAME_FRONT
from mpiglacier.prepare.gis.plan.traces import MappedFront
from mpiglacier.prepare.gis.plan.window import Window
from mpiglacier.prepare.gis.profile import Profile
from mpiglacier.tables import cliff
from mpiglacier.units import Array

# A bed and a surface of bare rock may differ by this much.
THINNEST = 15.0


@dataclass(frozen=True)
class Fjord:
    """A fjord is what does not change from one map to the next."""

    window: Window
    bed: Array
    fronts: list[MappedFront]

    @cached_property
    def water(self) -> Array:
        """These are the pixels beside the line whose bed is below sea level."""
        return (self.bed < 0) & self.window.is_beside(*self.window.places)

    def nearest_front(self, date: dt.date | None) -> MappedFront | None:
        if date is None:
            return None
        return min(self.fronts, key=lambda front: abs(front.date - date), default=None)

    def past(self, front: MappedFront | float) -> Array:
        """Mark the water seaward of a mapped front, or of a straight one at some x."""
        along, across = self.window.places
        return self.water & (along > (front if isinstance(front, float) else front.x_at(across)))

    def past_front_of(self, date: dt.date | None) -> Array | None:
        """Mark the water seaward of a front that was mapped within a month, if one was."""
        front = self.nearest_front(date)
        return self.past(front) if date and front and abs(front.date - date) <= SAME_FRONT else None

    def past_cliff(self, heights: Array, profile: Profile) -> Array:
        """Mark what lies beyond a surface's cliff, given that surface as it was cut on the line.

        A cliff may bend by half the fjord's width. That near, mélange is known by being low.
        """
        end = float(profile.x[-1])
        bend = float(self.window.width.at(end)) / 2
        low = heights < min(cliff.SHARE * profile.value[-1], cliff.HIGHEST_MELANGE)
        return self.past(end + bend) | (self.past(end - bend) & low)

    def glacier(self, heights: Array, profile: Profile) -> Array:
        """Return a surface with NaN for rock, sea and mélange."""
        sea = self.past_front_of(profile.date)
        sea = self.past_cliff(heights, profile) if sea is None else sea
        ice = (heights > np.maximum(self.bed + THINNEST, cliff.LOWEST_ICE)) & ~sea
        return np.where(ice, heights, np.nan)

    def joined_to_the_line(self, ice: Array) -> Array:
        """Keep the one body of ice that holds most of the line, less any strand a pixel wide."""
        broad = ndimage.binary_opening(np.pad(ice, 1, "edge"), np.ones((2, 2)))[1:-1, 1:-1]
        bodies = ndimage.label(broad)[0]
        on_line = self.window.value_at(bodies, self.window.line.vertices)
        return broad & (bodies == np.bincount(on_line, on_line > 0).argmax())
