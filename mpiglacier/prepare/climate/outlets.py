"""This module finds one of ISMIP6's outlets by its name, its number or its place."""

import difflib
import math
import re
import unicodedata
from typing import NamedTuple

import pyproj

from mpiglacier.errors import InputError

_MAP, _EARTH = "EPSG:3413", pyproj.Geod(ellps="WGS84")
_GLACIER = re.compile(r"(gle[ts]+cher|glacier|isbrae|braeer|brae|isstrom)\b")
_FURTHEST = 200e3  # metres
_SIDES = {"central": "c", "north": "n", "south": "s", "east": "e", "west": "w"}


class Outlet(NamedTuple):
    """An outlet has Rignot and Mouginot's number, and a place on the polar stereographic map."""

    number: int
    name: str
    easting: float
    northing: float

    @property
    def degrees(self) -> tuple[float, float]:
        to_degrees = pyproj.Transformer.from_crs(_MAP, "EPSG:4326", always_xy=True)
        return to_degrees.transform(self.easting, self.northing)

    def __str__(self) -> str:
        return "{} (number {}, at {:.2f},{:.2f})".format(self.name, self.number, *self.degrees)


def named(outlets: list[Outlet], wanted: str) -> Outlet:
    """Case, accents and the word for glacier do not count, and a name may be cut short."""
    words = _words(wanted)
    for found in (
        [each for each in outlets if str(each.number) == wanted.strip().lstrip("0")],
        [each for each in outlets if _words(each.name, True) == _words(wanted, True) != words],
        [each for each in outlets if _words(each.name) == words],
        [each for each in outlets if words and f" {words}" in f" {_words(each.name)}"],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"--glacier {wanted}: {len(found)} outlets could be meant. Give the number of one:"
                + _listed(found)
            )
    near = difflib.get_close_matches(words, [_words(each.name) for each in outlets], 5)
    similar = _listed([each for each in outlets if _words(each.name) in near])
    raise InputError(
        f"--glacier {wanted}: none of ISMIP6's {len(outlets)} outlets has this name or number. "
        f"--near LON,LAT finds the nearest{'. These names are similar:' * bool(near)}{similar}"
    )


def read_place(text: str) -> tuple[float, float]:
    try:
        longitude, latitude = map(float, text.replace("−", "-").split(","))
    except ValueError:
        longitude = latitude = math.nan
    if not (abs(longitude) <= 360 and abs(latitude) <= 90):
        raise InputError(f"--near {text}: should be LON,LAT in degrees, such as -38.2,66.35")
    return longitude, latitude


def nearest(outlets: list[Outlet], longitude: float, latitude: float) -> tuple[Outlet, float]:
    """The nearest outlet to a place, and its distance in metres."""
    on_the_map = pyproj.Transformer.from_crs("EPSG:4326", _MAP, always_xy=True)
    place = on_the_map.transform(longitude, latitude)
    outlet = min(outlets, key=lambda each: math.dist(place, each[2:]))
    distance = _EARTH.inv(longitude, latitude, *outlet.degrees)[2]
    if distance > _FURTHEST:
        raise InputError(
            f"--near {longitude:g},{latitude:g}: the nearest of Greenland's outlets is "
            f"{distance / 1000:,.0f} km away. The longitude comes first, and west is negative"
        )
    return outlet, distance


def _words(name: str, whole: bool = False) -> str:
    """A name in plain letters. Unless it is to be whole, the word for a glacier is left out."""
    plain = name.casefold().translate({ord("æ"): "ae", ord("ø"): "o"})
    plain = unicodedata.normalize("NFKD", plain).encode("ascii", "ignore").decode()
    words = re.findall(r"[a-z0-9]+", _GLACIER.sub(r" \1" if whole else " ", plain))
    return " ".join(_SIDES.get(word, word) for word in words)


def _listed(outlets: list[Outlet]) -> str:
    return "".join(f"\n  {outlet}" for outlet in outlets)
