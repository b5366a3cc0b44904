"""Whole surfaces, from the inflow to the front, out of profiles that each cover only a part."""

import numpy as np

from mpiglacier.calibration.front_record import FrontRecord
from mpiglacier.tables.cliff import find_extent
from mpiglacier.units import Array, Points

FADE = 5000.0
"""Metres over which a profile's difference from the others fades, and the slope inland too."""

THINNEST = 50.0


def completed_surfaces(
    rows: Array, given: Points | None, x: Array, bed: Array, freeboard: float, record: FrontRecord
) -> tuple[Array, Array]:
    """Each date's surface at x, earliest first, and its front. A given surface stands for all."""
    dates = np.unique(np.nan_to_num(rows["year"], nan=-np.inf))
    partial, fronts = [], []
    for year in [] if given else dates:
        own = rows[np.nan_to_num(rows["year"], nan=-np.inf) == year]
        near = record.x.size and abs(record.years - year).min() < 0.5
        between = record.x.size and record.years[0] < year < record.years[-1]
        front = np.interp(year, *record) if near or between else np.nan
        heights = _binned(_on_the_glacier(own[~(own["x"] > front)], x, bed), x)
        if np.isfinite(heights).any():
            partial.append(heights)
            fronts.append(front)
    if given:
        partial, fronts = [np.interp(x, *given, right=np.nan)], [given[0][-1]]
    whole = np.full(x.size, np.nan)
    for heights in sorted(partial, key=lambda heights: -np.isfinite(heights).sum()):
        whole = _filled(whole, heights, x) if np.isfinite(whole).any() else heights
    last = x[np.isfinite(whole)][-1]
    unknown = np.median(record.x) if record.x.size else last
    profiles = [_extended(_filled(heights, whole, x), x, bed, freeboard) for heights in partial]
    return np.array(profiles), np.nan_to_num(fronts, nan=unknown)


def _on_the_glacier(rows: Array, x: Array, bed: Array) -> Array:
    """One profile in order of x, without any sea or mélange that lies past its cliff."""
    rows = rows[np.unique(rows["x"], return_index=True)[1]]
    places, heights = rows["x"], rows["value"]
    return rows[find_extent(places, heights, heights, np.interp(places, x, bed)).glacier]


def _binned(rows: Array, x: Array) -> Array:
    """A profile on the nodes, with NaN in its long gaps and past its ends."""
    dx, places, heights = x[1] - x[0], rows["x"], rows["value"]
    if not places.size:
        return np.full(x.size, np.nan)
    fine = x[:, None] + dx * np.linspace(-0.4, 0.4, 5)
    reach = max(dx, np.median(np.diff(places))) if places.size > 1 else dx
    near = abs(x[:, None] - places).min(axis=1) <= 0.6 * reach
    near &= (x > places[0] - 0.6 * dx) & (x < places[-1] + 0.6 * dx)
    return np.where(near, np.interp(fine, places, heights).mean(axis=1), np.nan)


def _filled(heights: Array, other: Array, x: Array) -> Array:
    """A profile with its gaps filled from another, which is shifted to meet it."""
    both = np.isfinite(heights + other)
    if not both.any():
        return np.where(np.isfinite(heights), heights, other)
    beyond = np.maximum(x[both][0] - x, x - x[both][-1]).clip(0)
    shift = np.interp(x, x[both], (heights - other)[both]) * np.exp(-beyond / FADE)
    return np.where(np.isfinite(heights), heights, other + shift)


def _extended(heights: Array, x: Array, bed: Array, freeboard: float) -> Array:
    """Bridge the gaps, flatten out inland, and run on to the sea without thickening."""
    known = np.flatnonzero(np.isfinite(heights))
    first, last = known[[0, -1]]
    heights = np.interp(x, x[known], heights[known])
    upper = known[: max(known.size // 3, 2)]
    slope = max(-np.polyfit(x[upper], heights[upper], 1)[0] if known.size > 1 else 0.0, 0.01)
    inland = x[first] - x[:first]
    heights[:first] += slope * FADE * -np.expm1(-inland / FADE) / 2 + slope * inland / 4
    thickness = min(heights[last] - bed[last], heights[last] / freeboard)
    seaward = np.maximum(bed[last:] + thickness, freeboard * thickness)
    heights[last:] = np.minimum(heights[last], seaward)
    return np.maximum(heights, np.maximum(bed + THINNEST, freeboard * THINNEST))
