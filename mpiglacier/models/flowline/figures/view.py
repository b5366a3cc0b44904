"""A flowline's result as the report sees it."""

import functools
from typing import NamedTuple

import numpy as np

from mpiglacier.report.view import KM, View
from mpiglacier.units import Array
from mpiglacier.verification.records import rows_at

BEHIND_THE_FRONT = 5 * KM
"""The least ice that is shown behind any front."""


class Section(NamedTuple):
    """The cross-section of the mean ice at one snapshot, as far as the mean terminus."""

    x: Array
    surface: Array
    base: Array
    spread: Array


class ProfileView(View):
    @functools.cached_property
    def x(self) -> Array:
        return self.result["x"]

    @functools.cached_property
    def trunk(self) -> slice:
        """The nodes that figures show. A long catchment, upstream of x = 0, is left out."""
        fronts = self.fronts[1]
        first = min(0.0, np.nanmin(fronts.low) - BEHIND_THE_FRONT)
        if first - self.x[0] < 0.25 * (np.nanmax(fronts.high) - first):
            return slice(0, None)
        return slice(int(np.searchsorted(self.x, first, "right")) - 1, None)

    @property
    def x_range(self) -> tuple[float, float]:
        return self.x[self.trunk][0] / KM, self.x_limit / KM

    @property
    def shown(self) -> slice:
        """The nodes that cover that axis."""
        return slice(self.trunk.start, int(np.searchsorted(self.x, self.x_limit)) + 1)

    @functools.cached_property
    def x_limit(self) -> float:
        """The x at which a cross-section ends, so that it shows every front and some sea."""
        truth = self.result["truth_terminus"] if self.config.twin else np.empty(0)
        first, last = self.x[self.trunk][0], np.nanmax(np.append(self.fronts[1].high, truth))
        return min(first + 1.12 * (last - first), self.x[-1])

    def section(self, snapshot: int) -> Section:
        """The mean cross-section at a snapshot."""
        surface, thickness, spread, front = (
            self.result.stored(name)[snapshot]
            for name in ("surface", "thickness", "surface_spread", "snapshot_terminus")
        )
        fields = (self.x, surface, surface - thickness, spread)
        return Section(*cut_at_front(front, *(field[self.trunk] for field in fields)))

    def true_outline(self, snapshot: int) -> tuple[Array, Array]:
        """The outline of a twin experiment's truth at a snapshot."""
        front = rows_at(self.result, "truth_terminus", self.result["snapshot_year"][snapshot])
        return self.outline(float(front), self.result.stored("truth_surface")[snapshot])

    def outline(self, front: float, surface: Array) -> tuple[Array, Array]:
        """The outline of the trunk's part of a surface."""
        return outline(front, self.x[self.trunk], surface[self.trunk])


def cut_at_front(front: float, x: Array, *fields: Array) -> list[Array]:
    """Cut x and some fields at the front, holding each field's last value out to it."""
    ice = (x <= front) & np.isfinite(fields[0])
    return [np.append(x[ice], front), *(np.append(f[ice], f[ice][-1]) for f in fields)]


def outline(front: float, x: Array, surface: Array) -> tuple[Array, Array]:
    """The x and z of a surface that ends in a cliff down to sea level."""
    x, surface = cut_at_front(front, x, surface)
    return np.append(x, front), np.append(surface, min(surface[-1], 0.0))
