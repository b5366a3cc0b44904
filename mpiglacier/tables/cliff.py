"""This module finds where a glacier's surface ends, and what lies beyond: mélange or the sea.

Its functions take heights h at increasing x, all known and in metres.
"""

from typing import NamedTuple

import numpy as np

from mpiglacier.units import Array

# A surface lower than this above sea level is water or sea ice.
LOWEST_ICE = 10.0
# No iceberg stands higher than the first, and mélange is on the whole lower than the second.
_TALLEST_ICEBERG, HIGHEST_MELANGE = 120.0, 60.0
# Floating ice stands this high for each metre that it draws.
_FREEBOARD = 0.12
# Within the reach, a cliff falls by the least drop below the trend, and to this share of its top.
_REACH, _LEAST_DROP, SHARE = 300.0, 15.0, 0.6
# A raster blurs a cliff into a ramp no longer than this, and this much steeper than the glacier.
_LONGEST_RAMP, _RAMP_SLOPE = 500.0, 0.1
# Trends and levels are taken over this length.
_STRETCH = 1_000.0
# Waves and noise keep the sea this near to its level, and polar seas this near to the ellipsoid.
_CALM, _HIGHEST_GEOID = 1.5, 70.0


class Extent(NamedTuple):
    """Masks of the glacier, the gaps within it and the mélange, and whether its end was seen."""

    glacier: Array
    gaps: Array
    melange: Array
    has_front: bool


def find_extent(x: Array, h: Array, lowest: Array, bed: Array, has_melange: bool = True) -> Extent:
    """Find the glacier. `lowest` is the lowest of the cells that each height was drawn from."""
    ice, gaps = _before_the_sea(x, h, lowest < LOWEST_ICE, bed)
    glacier, melange, rows = np.zeros_like(ice), np.zeros_like(ice), np.flatnonzero(ice)
    if len(rows) < 3:
        return Extent(ice, gaps, melange, False)
    end, foot = len(rows), -np.inf
    if has_melange:
        # The lowest cell changes once in each cell, and a cliff is blurred over at least one.
        steps = np.diff(x[np.diff(lowest, prepend=np.inf) != 0])
        reach = max(_REACH, np.percentile(steps, 25) if len(steps) else 0)
        highest = np.where(bed < 0, np.minimum(20 - _FREEBOARD * bed, HIGHEST_MELANGE), 0)
        with_sea = np.append(rows, np.flatnonzero((x > x[rows[-1]]) & (x < x[rows[-1]] + reach)))
        for each in (rows, with_sea):
            if cliff := _first_cliff(x[each], h[each], highest[each], reach):
                end, foot = min(cliff[0], end), cliff[1]
                break
    kept, beyond = rows[:end], rows[end:]
    glacier[kept[: _top_of_ramp(x[kept], h[kept], lowest[kept] < foot)]] = True
    melange[beyond] = len(beyond) and np.ptp(x[beyond]) >= _REACH
    return Extent(glacier, gaps, melange, bool(len(beyond) or not ice[-1]))


def sea_level(x: Array, h: Array) -> float | None:
    """Return the height of the sea, if the profile ends in a level stretch below a cliff."""
    last = h[x >= x[-1] - _STRETCH] if len(x) else h
    if len(last) < 3:
        return None
    level = float(np.median(last))
    is_calm = np.mean(abs(last - level) < _CALM) > 0.7
    # An ice shelf is level too, but the glacier comes down to it gently.
    cliff = _first_cliff(x, h - level, np.full(len(x), np.inf), _LONGEST_RAMP)
    return level if is_calm and cliff and abs(level) < _HIGHEST_GEOID else None


def _before_the_sea(x: Array, h: Array, wet: Array, bed: Array) -> tuple[Array, Array]:
    """Mark the ice up to the first water. Water after which the glacier carries on is a gap."""
    ice, gaps = ~wet, np.zeros_like(wet)
    grounded = ice & (h > np.maximum(bed, -_FREEBOARD * bed) + LOWEST_ICE)
    for first in np.flatnonzero(ice[:-1] & wet[1:]) + 1:
        after = first + ice[first:].argmax()
        stretch = grounded[after : np.searchsorted(x, x[after] + _STRETCH / 2, "right")]
        resumes = h[after] > _TALLEST_ICEBERG or (stretch.all() and h[after] > h[first - 1] / 2)
        if not (ice[after] and resumes and h[after] < h[first - 1] + HIGHEST_MELANGE):
            ice[first:] = False
            break
        gaps[first:after] = True
    return ice, gaps


def _first_cliff(x: Array, h: Array, highest: Array, reach: float) -> tuple[int, float] | None:
    """Find the first point past a cliff with only low ground beyond, and the height half way up."""
    if len(x) < 3:
        return None
    top = np.maximum(np.searchsorted(x, x - reach, "right") - 1, 0)
    # An icefall steepens on its way down, so the steeper of a long and a short trend is taken.
    fall = np.maximum(_fall(x, h, x[top], _STRETCH), _fall(x, h, x[top], reach))
    expected = h[top] - fall * (x - x[top])
    limit = np.minimum(SHARE * h[top], expected - _LEAST_DROP)
    for row in np.flatnonzero(h < limit):
        near = h[row : np.searchsorted(x, x[row] + 2 * _STRETCH)]
        level = max(np.median(near), np.median(h[row:]))
        if level < min(limit[row], highest[row]):
            return int(row), float(expected[row] + level) / 2
    return None


def _top_of_ramp(x: Array, h: Array, spoilt: Array) -> int:
    """Count the points that are left once those on the face of the cliff are dropped."""
    end = len(x)
    if end > 2 and h[-1] < _TALLEST_ICEBERG:
        steepest = _fall(x, h, x[-1:] - _LONGEST_RAMP, _STRETCH)[0] + _RAMP_SLOPE
        on_face = spoilt | np.append(False, -np.diff(h) > steepest * np.diff(x))
        while end > 2 and on_face[end - 1] and x[-1] - x[end - 1] < _LONGEST_RAMP:
            end -= 1
    return end


def _fall(x: Array, h: Array, places: Array, length: float) -> Array:
    """Return the surface's downward slope over the length that leads to each place."""
    start = np.maximum(places - length, x[0])
    drop = np.interp(start, x, h) - np.interp(places, x, h)
    return np.asarray(np.maximum(drop, 0) / np.maximum(places - start, 1))
