"""This module chooses a quantity from a raster, and samples it along the line."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.file_spec import FileSpec
from mpiglacier.prepare.gis.grid import Footprint, Layer, Parts, first_match
from mpiglacier.prepare.gis.line import Line, reproject
from mpiglacier.prepare.gis.netcdf import open_netcdf
from mpiglacier.prepare.gis.part_names import find_part
from mpiglacier.prepare.gis.profile import Profile
from mpiglacier.prepare.gis.request import Request
from mpiglacier.tables.surveys import is_release_date, survey_in_attributes, survey_in_name
from mpiglacier.units import Array

# The first four bytes tell the classic formats from CDF-5, and from NetCDF-4, which is HDF5.
_ENGINES = {b"CDF\1": "scipy", b"CDF\2": "scipy", b"CDF\5": "netcdf4", b"\x89HDF": "h5netcdf"}
_TIMELESS = ("bed", "geoid", "firn")
# These compile many years of surveys, and a date in their names is that of the release.
_COMPILATIONS = re.compile("bed_?machine|bedmap", re.IGNORECASE)

# Files often use these, or a negative speed, for no data without declaring it.
_FILL_VALUES = (-9999, -32767, -32768, -99999, 32767, 65535, 99999)
_LARGEST_VALUE = 1e8


def open_raster(path: Path) -> AbstractContextManager[Parts]:
    """Open a raster of any format, as the layers of each of its variables or bands."""
    try:
        with path.open("rb") as file:
            engine = _ENGINES.get(file.read(4))
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read: {error.strerror}.") from None
    if engine:
        return open_netcdf(path, engine)
    try:
        from mpiglacier.prepare.gis.geotiff import open_geotiff
    except ImportError:
        remedy = "To read a GeoTIFF, run `pip install 'mpiglacier[gis]'`"
        raise InputError(f"{path}: this is not a NetCDF file. {remedy}.") from None
    return open_geotiff(path)


def holds(path: Path, quantity: str) -> bool:
    """Say whether a variable or band has one of the quantity's usual names."""
    with open_raster(path) as parts:
        return find_part(quantity, parts) is not None


def choose_part(spec: FileSpec, quantity: str, parts: Parts) -> str:
    """Choose the part that was asked for, or else one with a usual name, or else the only one."""
    names, asked = list(parts), (spec.part or "").lower()
    # The parts of a variable that has bands are named VARIABLE.BAND, and either half will do.
    among = {name: parts[name] for name in names if not asked or asked in name.lower().split(".")}
    name = first_match([asked], names) or find_part(quantity, among)
    name = name or (next(iter(among)) if len(among) == 1 else None)
    if name is None and asked.isdecimal() and 1 <= int(asked) <= len(names):
        name = names[int(asked) - 1]
    if name is None:
        raise InputError(
            f"{spec.path}: no band or variable is named {spec.part or quantity!r}. "
            f"Write {spec.path.name}:NAME, with one of: {', '.join(names)}."
        )
    return name


def choose_layers(spec: FileSpec, quantity: str, parts: Parts) -> list[Layer]:
    """List the layers of a quantity, with the dates that their attributes give."""
    layers = parts[choose_part(spec, quantity, parts)].layers()
    return _chosen_dates(spec, [dated(layer, spec.path) for layer in layers])


def is_compilation(layer: Layer) -> bool:
    """Say whether a layer is part of BedMachine or Bedmap, by its file's name or title."""
    return bool(_COMPILATIONS.search(f"{Path(layer.name).name} {layer.about.get('title')}"))


def dated(layer: Layer, path: Path) -> Layer:
    """Give a layer the date that its attributes state."""
    survey = survey_in_attributes(layer.about, path)
    return replace(layer, date=survey.date, span_days=survey.span_days) if survey else layer


def _chosen_dates(spec: FileSpec, layers: list[Layer]) -> list[Layer]:
    """Apply @DATE, which dates a single layer and selects from several."""
    if len(layers) == 1:
        return [replace(layers[0], date=spec.date or layers[0].date)]
    if not layers or any(layer.date is None for layer in layers):
        raise InputError(
            f"{spec}: its {len(layers)} layers have no readable dates. "
            "Give their coordinate a unit such as 'days since 2000-01-01'."
        )
    if chosen := [layer for layer in layers if spec.date in (None, layer.date)]:
        return chosen
    dates = ", ".join(str(layer.date) for layer in layers[:20])
    raise InputError(f"{spec}: no layer is dated {spec.date}. The dates begin {dates}.")


class Sample(NamedTuple):
    """A sample is a layer, with the cells that it has around each x."""

    layer: Layer
    x: Array
    footprint: Footprint

    def profile(self, value: Array) -> Profile:
        return Profile(self.layer.name, self.layer.date, self.x, value, self.layer.span_days)


@dataclass(frozen=True)
class Sampler:
    """A sampler reads every raster at the same places: on a line, unless it is given `points`."""

    line: Line
    x: Array
    request: Request
    points: Array | None = None

    def muted(self) -> Self:
        return replace(self, request=self.request.muted())

    def sample(self, spec: FileSpec, quantity: str) -> list[Sample]:
        """Return a sample for each date in the file."""
        return list(self.each(spec, quantity))

    def each(self, spec: FileSpec, quantity: str) -> Iterator[Sample]:
        """Yield those samples one by one, for a long series of maps would not fit in memory."""
        with open_raster(spec.path) as parts:
            layers = choose_layers(spec, quantity, parts)
            if layers[0].date is None and quantity not in _TIMELESS:
                has_bed = find_part("bed", parts) is not None
                layers = [self._dated_by_name(layers[0], spec.path, has_bed)]
            crs = self.request.projection(spec.path, layers[0].crs)
            places = self.line.at(self.x) if self.points is None else self.points
            points = reproject(places, self.line.crs, crs)
            if crs.is_geographic and layers[0].grid.east.max() > 180:
                points[:, 0] %= 360
            lowest = 0 if quantity == "speed" else -_LARGEST_VALUE
            for layer in layers:
                yield Sample(layer, self.x, sound_footprint(layer, points, lowest))

    def _dated_by_name(self, layer: Layer, path: Path, has_bed: bool) -> Layer:
        if not (survey := survey_in_name(path)):
            return layer
        released = is_compilation(layer) or (has_bed and "version" in layer.about)
        if released or is_release_date(survey.date, layer.about):
            note = "the date in its name is that of its release, and was not used"
            self.request.notes.append(f"{layer.name}: {note}")
            return layer
        self.request.notes.append(f"{layer.name}: dated {survey.date} by its name; @DATE overrides")
        return replace(layer, date=survey.date, span_days=survey.span_days)


def sound_footprint(layer: Layer, points: Array, lowest: float = -_LARGEST_VALUE) -> Footprint:
    """Read the cells around some points, without those that stand for no data."""
    footprint = layer.grid.footprint(points)
    cells = footprint.cells
    return footprint.without(
        np.isin(cells, _FILL_VALUES) | (cells < lowest) | (cells > _LARGEST_VALUE)
    )
