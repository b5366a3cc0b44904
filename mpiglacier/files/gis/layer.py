"""One quantity on one date in a raster, whatever the file's format."""

import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal

from pyproj import CRS

from mpiglacier.files.gis.grid import Grid

Datum = Literal["sea level", "ellipsoid"]


@dataclass(frozen=True)
class Layer:
    """A grid, with as much about itself as its file states."""

    name: str
    grid: Grid
    crs: CRS | None
    unit: str | None = None
    date: dt.date | None = None
    datum: Datum | None = None


def stated_datum(crs: CRS | None, descriptions: Iterable[object]) -> Datum | None:
    """What heights are measured from, by a layer's descriptions or by its projection."""
    words = " ".join(map(str, descriptions)).lower().replace("_", " ")
    if any(word in words for word in ("geoid", "sea level", "surface altitude", "rock altitude")):
        return "sea level"
    if "ellipsoid" in words:
        return "ellipsoid"
    if crs is not None and len(crs.axis_info) == 3:
        return "sea level" if crs.is_compound else "ellipsoid"
    return None


def first_match(wanted: Iterable[str], names: Collection[str]) -> str | None:
    """The name that is first among those wanted, in any letter case."""
    spelling = {name.lower(): name for name in names}
    return next((spelling[word.lower()] for word in wanted if word.lower() in spelling), None)
