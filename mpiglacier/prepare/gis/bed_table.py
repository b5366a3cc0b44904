"""This module reads a bed, and any width beside it, from a table of distances or of points."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis import heights
from mpiglacier.prepare.gis.geotiff import is_raster
from mpiglacier.prepare.gis.line import Line, reproject
from mpiglacier.prepare.gis.point_tables import TABLES, coordinates_of, labels_of
from mpiglacier.prepare.gis.profile import Profile
from mpiglacier.prepare.gis.rasters import Sampler
from mpiglacier.prepare.gis.vectors import projection_of
from mpiglacier.tables.columns import Need
from mpiglacier.tables.datums import ON_THE_ELLIPSOID
from mpiglacier.tables.table import Table, read_table
from mpiglacier.tables.table_file import DefaultOptions
from mpiglacier.units import Array

# Points are left out if they lie farther than this from the line, in metres.
_FARTHEST = 500.0

# The reader of tables advises keys of a config, which `extract` does not have.
_ADVICE = re.compile(r"(?<=[.:] )(?:(?![.:] ).)*`--bed\..*")
_OWN_ADVICE = "Label the columns as in x_m,bed_m or lon,lat,bed_m, or write FILE:COLUMN."


def is_table(path: Path) -> bool:
    """Tell a table from a raster, which may be text too."""
    return path.suffix.lower() in TABLES and not is_raster(path)


def tabled_bed(sampler: Sampler, drawn: Line) -> Profile:
    """Read the bed. A table's distances run along the centreline as it was `drawn`."""
    request, options = sampler.request, DefaultOptions()
    options.file, options.column = request.bed.path, request.bed.part
    if labels_of(request.bed.path) == ["", ""]:
        request.warn(f"{request.bed}: there is no header, so it was read as x and bed in metres.")
        options.x_column, options.column = 1, 2
    try:
        return _profile(sampler, drawn, options, "bed")
    except InputError as error:
        if ON_THE_ELLIPSOID not in str(error):
            raise
    options.geoid = 0.0
    bed = _profile(sampler, drawn, options, "bed")
    geoid = heights.to_sea_level(sampler, bed.source, "its label says")
    return replace(bed, value=bed.value - np.interp(bed.x, sampler.x, geoid))


def tabled_width(sampler: Sampler, drawn: Line) -> Profile | None:
    """Read the width, if the bed is a table that has a column of widths."""
    options, path = DefaultOptions(), sampler.request.bed.path
    options.file = path
    if not sampler.request.bed_is_table or "width" not in " ".join(labels_of(path)).lower():
        return None
    try:
        width = _profile(sampler, drawn, options, "width")
    except InputError as error:
        sampler.request.warn(f"{str(error).removesuffix(_OWN_ADVICE)} Its widths were not used.")
        return None
    return width.where(width.value >= 1) if (width.value >= 1).any() else None


def _profile(sampler: Sampler, drawn: Line, options: DefaultOptions, quantity: str) -> Profile:
    """Place the rows by their coordinates if they have any, and otherwise by their distances."""
    request, name = sampler.request, str(sampler.request.bed)
    table = _read(options, quantity, x="no")
    if placed := coordinates_of(table, options):
        points, stated = placed
        whole = np.flatnonzero(np.isfinite(points.sum(axis=1)))
        crs = projection_of(name, points[whole], stated, request)
        x = np.full(len(points), np.nan)
        x[whole] = sampler.line.locate(reproject(points[whole], crs, sampler.line.crs), _FARTHEST)
        if far := np.isnan(x[whole]).sum():
            request.warn(
                f"{name}: points over {_FARTHEST:.0f} m off the line were left out: {far}."
            )
    else:
        table = _read(options, quantity, x="required")
        x = np.asarray(table.x)
        if drawn is not sampler.line:
            request.warn(f"{name}: its distances were taken to start at the seaward end too.")
            x = drawn.x[-1] - x
    for warning in table.warnings:
        request.warn(_ADVICE.sub(_OWN_ADVICE, warning))
    return _at_stations(Profile(name, None, x, table.value), sampler.x, request.spacing)


def _read(options: DefaultOptions, quantity: str, x: Need) -> Table:
    try:
        return read_table(options, quantity, key="--bed", x=x, time="no")
    except InputError as error:
        raise InputError(_ADVICE.sub(_OWN_ADVICE, str(error))) from None


def _at_stations(rows: Profile, x: Array, spacing: float) -> Profile:
    """Average the rows that are nearest to each station, and interpolate between those means."""
    rows = rows.where(np.isfinite(rows.x + rows.value))
    if not len(rows.x):
        return rows
    station = np.unique(np.round(rows.x / spacing), return_inverse=True)[1]
    means = [np.bincount(station, each) / np.bincount(station) for each in (rows.x, rows.value)]
    covered = x[(x > rows.x.min() - spacing / 10) & (x < rows.x.max() + spacing / 10)]
    return replace(rows, x=covered, value=np.interp(covered, means[0], means[1]))
