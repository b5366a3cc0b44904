"""This module measures the glacier's width, from maps of speed or else from the mapped fronts."""

from dataclasses import replace

import numpy as np

from mpiglacier.prepare.gis.fronts import Trace
from mpiglacier.prepare.gis.profile import Profile
from mpiglacier.prepare.gis.rasters import Sampler
from mpiglacier.prepare.gis.speeds import Speed, magnitude, sample_parts
from mpiglacier.units import Array

# Each cross-section looks this far to either side, in metres.
_OFFSETS = np.concatenate([np.arange(0, 5_000, 25.0), np.arange(5_000, 50_000, 250.0)])
_SECTION_SPACING, _MOST_SECTIONS, _MOST_MAPS = 500.0, 100, 3
# A longer stretch without data is rock or sea, and so the glacier's edge.
_LONGEST_GAP = 1_000.0
# A width is the median of those measured within this distance along the line.
_REACH = 1_000.0
_NARROWEST = 100.0


def read_width(sampler: Sampler, speeds: list[Speed], traces: list[Trace]) -> Profile | None:
    """Measure the span in which the ice is over half as fast as on the line, or else the fronts."""
    fullest = sorted(speeds, key=lambda speed: -len(speed.profile.x))[:_MOST_MAPS]
    sections = [_sections(sampler, speed) for speed in fullest if len(speed.profile.x)]
    # A few lucky sections say less than the fronts do.
    sound = [each.known() for each in sections if np.isfinite(each.value).mean() > 0.25]
    x, extent = np.reshape([(trace.front.x, trace.width) for trace in traces], (-1, 2)).T
    if width := _medians(sound) or _medians([Profile("the fronts", None, x, extent)]):
        return width
    sampler.request.notes.append("No width: that needs fronts, or speeds that cover both margins")
    return None


def _sections(sampler: Sampler, speed: Speed) -> Profile:
    line, known = sampler.line, speed.profile.x
    count = min(int(np.ptp(known) / _SECTION_SPACING) + 1, _MOST_SECTIONS, len(known))
    x = known[np.linspace(0, len(known) - 1, count).round().astype(int)]
    offsets = np.outer([1, -1], _OFFSETS)[..., None]
    points = line.at(x)[:, None, None] + offsets * line.across(x, _REACH)[:, None, None]
    across = replace(sampler.muted(), points=points.reshape(-1, 2))
    specs = tuple(replace(spec, date=speed.profile.date) for spec in speed.specs)
    parts = next(sample_parts(across, specs))
    values = magnitude(parts, across.request, share=0.5).reshape(-1, len(_OFFSETS))
    mapped = np.isfinite(parts[0].footprint.weights[:, 0]).reshape(values.shape)
    halves = np.reshape([_edge(*side) for side in zip(values, mapped, strict=True)], (-1, 2))
    return Profile(speed.profile.source, None, x, halves.sum(axis=1))


def _edge(speed: Array, mapped: Array) -> float:
    """Return how far to one side the fast ice reaches, or NaN if it runs off the raster."""
    known = np.flatnonzero(np.isfinite(speed))
    if not speed[0] > 0:
        return np.nan
    slow = speed[known] <= speed[0] / 2
    stop = (slow | (np.diff(_OFFSETS[known], append=np.inf) > _LONGEST_GAP)).argmax()
    if slow[stop]:
        pair = known[[stop, stop - 1]]
        return float(np.interp(speed[0] / 2, speed[pair], _OFFSETS[pair]))
    return float(_OFFSETS[known[stop]]) if mapped[known[stop] + 1 :][:1].any() else np.nan


def _medians(measured: list[Profile]) -> Profile | None:
    x, width = np.hstack([np.zeros((2, 0)), *((each.x, each.value) for each in measured)])
    x, width = x[width >= _NARROWEST], width[width >= _NARROWEST]
    places = np.unique(x.round(-2))
    medians = np.array([np.median(width[abs(x - place) <= _REACH]) for place in places])
    source = " and ".join(dict.fromkeys(each.source for each in measured))
    return Profile(source, None, places, medians) if len(places) else None
