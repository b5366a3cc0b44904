"""This module makes a run's first surface and velocity, with their gaps filled.

Later maps fill gaps too, but a calibration may have to be blind to those. So a start has a map for
each date on which it improved, and each is made only from what was known by then.
"""

import datetime as dt
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph, linalg

from mpiglacier.prepare.gis.plan.extent import THINNEST, Fjord
from mpiglacier.prepare.gis.plan.window import Map
from mpiglacier.units import Array

# A gap in the surface is ice if it moves this fast, or if it lies among ice that would be so thick.
_MOVING, _BURIED = 50.0, 100.0
# A map is only used if it betters this share of the pixels that are known.
_LEAST_GAIN = 0.02
# The ice flows down its surface's slope, as averaged over this many metres.
_SLOPE_REACH = 2_000.0


class Start(NamedTuple):
    """Each velocity has the measured speed, with its gaps, and two components with none."""

    surfaces: list[Map]
    velocities: list[Map]
    guessed: float  # the share of the last surface that no map has


def make_start(
    surfaces: list[Map], backdrop: Array, velocities: list[Map], sea: Array, fjord: Fjord
) -> Start:
    """The first of the surfaces is the start's. `backdrop` fills what all of them leave.

    No gap is filled in the `sea`.
    """
    flows = _nearest_in_time(velocities, surfaces[0].date)
    moving = (flows[0].values[0] > _MOVING) | fjord.water
    mosaic, whole = np.full(sea.shape, np.nan), list[Map]()
    for date, heights, _ in surfaces:
        gaps = np.isnan(mosaic) & np.isfinite(heights) & ~sea
        if not whole or gaps.sum() > _LEAST_GAIN * np.isfinite(mosaic).sum():
            mosaic = _patched(mosaic, heights, sea) if whole else heights
            measured = _patched(mosaic, backdrop, sea)
            whole.append(Map(date, _bridged(measured, moving, sea, fjord)))
    ice = np.isfinite(whole[-1].values)
    # Where its direction is a guess, the flow must not depend on a surface that came later.
    flows = [each._replace(values=_complete(each.values, whole[0].values, fjord)) for each in flows]
    return Start(whole, flows, float(np.isnan(measured[ice]).mean()))


def continued(values: Array, wanted: Array) -> Array:
    """Fill those of the wanted gaps that lead to a value, by Laplace's equation."""
    known, index = np.isfinite(values), np.arange(values.size).reshape(values.shape)
    free = ndimage.binary_propagation(known, mask=known | wanted) & ~known
    if not free.any():
        return values
    pairs = np.hstack([[own[:-1].ravel(), own[1:].ravel()] for own in (index, index.T)])
    pairs = pairs[:, (known | free).ravel()[pairs].all(axis=0)]
    links = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (values.size, values.size))
    rows = sparse.csr_array(csgraph.laplacian(links + links.T))[index[free]]
    result = values.astype(float)
    result[free] = linalg.spsolve(
        rows[:, index[free]].tocsc(), -rows[:, index[known]] @ values[known]
    )
    return result


def _patched(surface: Array, other: Array, sea: Array) -> Array:
    """Fill gaps from another date, which is shifted to meet the surface around them."""
    gaps = np.isnan(surface) & np.isfinite(other) & ~sea
    return np.where(gaps, other + np.nan_to_num(continued(surface - other, gaps)), surface)


def _bridged(surface: Array, moving: Array, sea: Array, fjord: Fjord) -> Array:
    """Interpolate across the gaps that must be ice, and keep the glacier alone."""
    known = np.isfinite(surface)
    bridged = continued(surface, (ndimage.binary_fill_holes(known) | moving) & ~sea)
    ice = bridged - fjord.bed > np.where(known | moving, THINNEST, _BURIED)
    return np.where(fjord.joined_to_the_line(ice), bridged, np.nan)


def _nearest_in_time(velocities: list[Map], start: dt.date | None) -> list[Map]:
    """Make mosaics in which each pixel is from the map that is nearest in time to the start."""

    def known_on(each: Map) -> dt.date:
        return each.date + dt.timedelta((each.span_days or 0) / 2) if each.date else dt.date.min

    mosaic = np.full(velocities[0].values.shape, np.nan)
    ages, mosaics = np.full(mosaic.shape[1:], np.inf), dict[dt.date | None, Array]()
    for each in sorted(velocities, key=known_on):
        age = abs((each.date - start).days) if each.date and start else 0
        better = np.isfinite(each.values[0]) & (age < ages)
        if not mosaics or better.sum() > _LEAST_GAIN * np.isfinite(ages).sum():
            mosaic, ages = np.where(better, each.values, mosaic), np.where(better, age, ages)
            mosaics[each.date and known_on(each)] = mosaic
    return [Map(*item) for item in mosaics.items()]


def _complete(velocity: Array, surface: Array, fjord: Fjord) -> Array:
    """Give the components everywhere. A speed with no direction runs down the surface's slope."""
    ice, (speed, *components) = np.isfinite(surface), velocity
    speed = np.where(fjord.water & ~ice, np.nan, speed)
    slopes, reach = np.nan_to_num(np.gradient(surface)[::-1]), _SLOPE_REACH / fjord.window.pixel
    rise = ndimage.gaussian_filter(slopes, (0, reach, reach))
    downhill = -speed * rise / np.maximum(np.hypot(*rise), 1e-30)
    components = list(np.where(np.isnan(components), downhill, components) + 0 * speed)
    return np.array([speed, *(np.nan_to_num(continued(own, ice)) for own in components)])
