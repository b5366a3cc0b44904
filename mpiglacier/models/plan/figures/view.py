"""A plan view's result as the report sees it."""

import functools

import numpy as np
from numpy.lib.recfunctions import append_fields
from scipy import ndimage

from mpiglacier.assimilation.observations import Kind
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.report.view import KM, View, even_indices
from mpiglacier.storage.reading import Result
from mpiglacier.units import Array
from mpiglacier.verification.records import UNFIT
from mpiglacier.verification.scores import COVERAGE

from .ground import Ground, Window

BAND = (1 - COVERAGE) / 2, (1 + COVERAGE) / 2
"""The front's band is where the mean share of ice lies between these."""


class MapView(View):
    line_name = "centreline"

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        # What was seen somewhere on the map says nothing of a gate at the same distance.
        self.observations = self.observations[np.isnan(self.observations["easting"])]
        self.stages = ["before", "after"] if self.analysed else ["before"]

    @functools.cached_property
    def ground(self) -> Ground:
        return Ground(self.config, self.result, self.ice(0) > 0)

    @property
    def last(self) -> int:
        """The last snapshot that has been written."""
        return self.result.lengths["snapshot"] - 1

    def date(self, snapshot: int) -> str:
        return self.calendar.name(self.result.stored("snapshot_year")[snapshot])

    def map(self, name: str, snapshot: int) -> Array:
        return self.result.stored(name)[snapshot].astype(float)

    def ice(self, snapshot: int) -> Array:
        """Each cell's share of ice, as a mean over the members."""
        return self.map("ice_probability", snapshot)

    def speed(self, snapshot: int) -> Array:
        """The speed of the mean velocity, in m/yr."""
        return np.hypot(self.map("velocity_x", snapshot), self.map("velocity_y", snapshot))

    def thickening(self, snapshot: int) -> Array:
        """The change in the mean thickness since the start, where there was ice at both times."""
        return self.map("thickness", snapshot) - self.map("thickness", 0)

    def on_the_ice(self, field: Array, snapshot: int) -> Array:
        return np.where(self.ice(snapshot) > 0, field, np.nan)

    def at_the_end(self, name: str) -> Array | None:
        """A variable that is written when the run ends, if it has been."""
        known = name in self.result and np.isfinite(values := self.result[name]).any()
        return values if known and self.summary["complete"] else None

    def on_the_map(self, kind: Kind) -> Array:
        """A kind's rows in order of time, with the mean prediction at each of the `stages`."""
        rows, names = self.result.observations(), [f"observation_{s}" for s in self.stages]
        predictions = [self.result[n] if n in self.result else np.nan * rows["x"] for n in names]
        rows = append_fields(rows, self.stages, predictions, usemask=False)
        real = np.isfinite(rows["easting"] + rows["value"]) & ~np.isin(rows["flag"], UNFIT)
        rows = rows[(rows["kind"] == kind) & real & self.covers(rows["year"], rows["analysis"])]
        return rows[np.argsort(rows["year"], kind="stable")]

    @functools.cached_property
    def mapped_fronts(self) -> list[Array]:
        """The points of each mapped front, in order of time."""
        rows = self.on_the_map(Kind.FRONT)
        return np.split(rows, np.flatnonzero(np.diff(rows["year"]) > INSTANT) + 1)[: rows.size]

    @functools.cached_property
    def around_the_front(self) -> Window:
        """Where the front has been. Of several fronts, this is the one with the fastest ice."""
        shares = [self.ice(snapshot) for snapshot in even_indices(self.last + 1, 30)]
        ice, sea = np.max(shares, axis=0) > BAND[0], np.min(shares, axis=0) < BAND[1]
        room = ~self.ground.rock
        swept = ndimage.binary_dilation(ice) & ndimage.binary_dilation(sea & room) & room
        pieces, count = ndimage.label(swept, np.ones((3, 3)))
        if not count:
            return self.ground.whole
        flows = ndimage.sum_labels(np.nan_to_num(self.speed(0)), pieces, np.arange(count) + 1)
        return self.ground.around(self.ground.grid.points()[pieces == flows.argmax() + 1] / KM)

    @property
    def windows(self) -> list[Window]:
        """The whole grid, and the front too if that is much smaller."""
        whole, near = self.ground.whole, self.around_the_front
        smaller = near.width * near.height < 0.6 * whole.width * whole.height
        return [whole, near] if smaller else [whole]
