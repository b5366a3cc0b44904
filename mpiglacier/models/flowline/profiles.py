"""Cutting, extending and sampling the members' profiles. All are NaN seaward of the terminus."""

from typing import NamedTuple

import numpy as np

from mpiglacier.units import Array

CLEARANCE = 1.0
"""Metres by which an analysed profile clears the thickness at which it would calve."""


class Geometry(NamedTuple):
    """What lies under the members. Fields have one row for each, or one for all."""

    x: Array
    bed: Array
    flotation: Array  # the thickness that floats
    least: Array  # the thickness that calves
    freeboard: Array  # 1 - ρ/ρ_w
    floating: bool
    bounds: tuple[float, float]  # on a terminus

    @property
    def dx(self) -> float:
        return self.x[1] - self.x[0]

    def sample(self, fields: Array, x: Array) -> Array:
        """Interpolate each row of some fields on this grid at x."""
        return sample(fields, self.dx, x - self.x[0])

    def surface(self, thickness: Array) -> Array:
        return np.maximum(self.bed + thickness, self.freeboard * thickness)

    def thickness(self, surface: Array) -> Array:
        return np.minimum(surface - self.bed, surface / self.freeboard)

    def up_to(self, nodes: int) -> "Geometry":
        x, *fields = (field[..., :nodes] for field in self[:5])
        return Geometry(x, fields[0], fields[1], fields[2], fields[3], self.floating, self.bounds)

    def as_far_as(self, terminus: float) -> "Geometry":
        """The part that ice reaches. The rest of the grid would only cost time."""
        return self.up_to(int((terminus - self.x[0]) / self.dx) + 2)


def sample(profiles: Array, dx: float, x: Array) -> Array:
    """Interpolate each row at x, which is shared or has a row for each. The ends are held."""
    position = np.clip(x / dx, 0, profiles.shape[1] - 1)
    left = np.minimum(position.astype(int), profiles.shape[1] - 2)
    rows = np.arange(len(profiles))[:, None]
    near = profiles[rows, left]
    return near + (position - left) * (profiles[rows, left + 1] - near)


def _last_nodes(profiles: Array) -> tuple[Array, Array]:
    """An index that picks, as a column, each row's last value on the ice."""
    return np.arange(len(profiles))[:, None], np.isfinite(profiles).sum(axis=1)[:, None] - 1


def hold_last_value(profiles: Array) -> Array:
    """Each profile with its last value held past its end."""
    return np.where(np.isnan(profiles), profiles[_last_nodes(profiles)], profiles)


def extrapolate(thickness: Array, geometry: Geometry) -> Array:
    """Each profile carried on past its end: grounded ice with its slope, a tongue level."""
    rows, last = _last_nodes(thickness)
    surface, x = geometry.surface(thickness), geometry.x
    if geometry.floating:
        beyond = np.minimum(thickness[rows, last], surface[rows, last] - geometry.bed)
    else:
        slope = np.minimum((surface[rows, last] - surface[rows, last - 2]) / (x[2] - x[0]), 0.0)
        beyond = surface[rows, last] + slope * (x - x[last]) - geometry.bed
    return np.where(np.isnan(thickness), np.maximum(beyond, CLEARANCE), thickness)


def move_front(thickness: Array, terminus: Array, geometry: Geometry) -> Array:
    """Each profile cut at a new terminus, or extended in a straight line to flotation there.

    A tongue has no such point to aim at, and keeps its thickness.
    """
    x, front = geometry.x, terminus[:, None]
    if geometry.floating:
        return cut(extrapolate(thickness, geometry), terminus, geometry)
    rows, last = _last_nodes(thickness)
    start = (geometry.bed + thickness)[rows, last]
    end = geometry.sample(np.broadcast_to(geometry.bed + geometry.least, thickness.shape), front)
    line = start + (end - start) / np.maximum(front - x[last], 1e-9) * (x - x[last])
    return cut(np.where(np.isnan(thickness), line - geometry.bed, thickness), terminus, geometry)


def cut(thickness: Array, terminus: Array, geometry: Geometry) -> Array:
    nodes = ((terminus - geometry.x[0]) / geometry.dx).astype(int)[:, None]
    return np.where(np.arange(geometry.x.size) <= nodes, thickness, np.nan)


def make_valid(thickness: Array, terminus: Array, geometry: Geometry) -> Array:
    """A valid profile: cut at the terminus, and raised wherever it would calve."""
    return cut(np.maximum(thickness, geometry.least + CLEARANCE), terminus, geometry)


def keep_surface(thickness: Array, terminus: Array, old: Geometry, new: Geometry) -> Array:
    """The profiles that keep their surfaces when an estimate changes the bed or a density."""
    if new is old:
        return thickness
    return make_valid(new.thickness(old.surface(thickness)), terminus, new)
