"""Placing points on the flowline by their coordinates."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mpiglacier.config.source import Source
from mpiglacier.experiment.coordinates import DEGREES, MAP, Line
from mpiglacier.tables.places import Places, nearest_on_line
from mpiglacier.tables.table_file import TableFile
from mpiglacier.units import Array

Projection = str | int | None

_WGS84 = "EPSG:4326"
_SAME_PLACE = 2  # metres


def place_points(
    line: Line,
    line_crs: Projection,
    source: Source,
    places: Places,
    years: Array | None,
    file: TableFile,
) -> tuple[Array, Array]:
    """Each point's x, and whether it is near enough to keep. One with a gap is kept, at NaN."""
    known = np.isfinite(places.points.sum(axis=1))
    if not known.any():
        raise file.error("no row has both of its coordinates.")
    points, index = np.unique(places.points[known], axis=0, return_inverse=True)
    index, nearest, within = index.ravel(), np.inf, file.setting("max_offset")
    for guess, rows, mapped in _on_one_map(line, line_crs, source.crs, places, points, file):
        along, offset = nearest_on_line(rows, mapped)
        nearest = min(nearest, offset.min())
        if nearest <= source.max_offset:
            if guess:
                file.warn(guess)
            break
    else:
        how_far = f" The nearest is {nearest:,.0f} m off." if np.isfinite(nearest) else ""
        raise file.error(
            f"no point lies within {source.max_offset:g} m of the flowline.{how_far} Check the "
            f"coordinates' signs and order, or raise {within}. Map coordinates may need "
            f"{file.setting('crs')} or `glacier.bed.crs`."
        )
    x, kept = np.full(known.size, np.nan), ~known
    near = offset[index] <= source.max_offset
    kept[known] = near
    dates = np.zeros(known.size) if years is None else years
    x[known & kept] = _merged(along[index][near], dates[known & kept])
    file.note(f"up to {offset[index][near].max():.0f} m off the line")
    if not kept.all():
        far = f"rows more than {source.max_offset:g} m off the flowline are left out"
        file.warn(f"{far} ({(~kept).sum():,} of {kept.size:,}). {within} sets that distance.")
    if source.x_shift or source.x_reverse:
        unused = f"{file.setting('x_shift')} and {file.setting('x_reverse')} are unused"
        file.warn(f"{unused}, for points take their x from the bed's table.")
    return x, kept


def _on_one_map(
    line: Line,
    line_crs: Projection,
    crs: Projection,
    places: Places,
    points: Array,
    file: TableFile,
) -> Iterator[tuple[str, Array, Array]]:
    """Yield the line and the points in metres, with a warning if a projection had to be guessed.

    A wrong projection puts the points hundreds of kilometres off, so a guess can be tested.
    """
    crs = _WGS84 if places.in_degrees else crs
    if not places.in_degrees and MAP in line and not (crs and line_crs):
        yield "", line[MAP], points
    if DEGREES in line:
        rows, key = line[DEGREES], file.setting("crs")
        longitude, latitude = rows[len(rows) // 2, 1:]
        local = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84"
        mapped = np.column_stack([rows[:, 0], _reproject(rows[:, 1:], _WGS84, local, file)])
        for each in [crs or line_crs] if crs or line_crs else _usual_maps(longitude, latitude):
            yield "" if crs else _guessed(each, key), mapped, _reproject(points, each, local, file)
    elif crs and line_crs:
        yield "", line[MAP], _reproject(points, crs, line_crs, file)
    elif places.in_degrees:
        for each in _usual_maps(*points[len(points) // 2]):
            warning = _guessed(each, "`glacier.bed.crs`")
            yield warning, line[MAP], _reproject(points, crs, each, file)


def _usual_maps(longitude: float, latitude: float) -> list[str]:
    """The polar stereographic map of a place's hemisphere, and its zone of UTM."""
    zone = int((longitude + 180) % 360 // 6) + 1
    codes = (3413, 32600 + zone) if latitude > 0 else (3031, 32700 + zone)
    return [f"EPSG:{code}" for code in codes]


def _guessed(crs: Projection, key: str) -> str:
    return f"the map is taken to be {crs}, which puts points on the line. Set {key} to be sure."


def _reproject(points: Array, origin: Any, target: Any, file: TableFile) -> Array:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(origin, target, always_xy=True)
    except ProjError:
        keys = f"{file.setting('crs')} or `glacier.bed.crs`"
        raise file.error(f"{keys} is not a known projection. Write it as EPSG:3413.") from None
    return np.column_stack(transformer.transform(*points.T.tolist()))


def _merged(x: Array, years: Array) -> Array:
    """Round x to metres, and give points that differ only in their last digits the same x.

    The earliest decides, so that neither the rows' order nor later rows can move a series.
    """
    metres, index = np.unique(x.round(), return_inverse=True)
    taken: dict[float, float] = {}
    for metre in dict.fromkeys(metres[index[np.lexsort((index, years))]].tolist()):
        if metre not in taken:
            for step in range(-_SAME_PLACE, _SAME_PLACE + 1):
                taken.setdefault(metre + step, metre)
    return np.array([taken[metre] for metre in metres.tolist()])[index]
