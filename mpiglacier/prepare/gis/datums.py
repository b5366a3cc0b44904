"""This module finds whether heights are measured from sea level or from the ellipsoid."""

import re
from collections.abc import Mapping

from pyproj import CRS

from mpiglacier.tables.datums import Datum

_SEA_LEVEL = r"geoid|sea level|\b(?:m?asl|a?msl|a s l)\b|egm ?\d|eigen|orthometric"
_EITHER = rf"(?:(?P<sea>{_SEA_LEVEL})|ellipsoid|\bhae\b)"
_MEASURED_FROM = re.compile(
    rf"\b(?:above|wrt|(?:relative|referenced|respect) to) (?:\w+ ){{0,3}}?{_EITHER}"
)
_LABELS = re.compile(r"name|long_name|standard_name|units|.*(?:vertical|vert_).*")
_PROSE = ("description", "comment", "datum")

# ArcticDEM, REMA, the Greenland mapping project, TanDEM-X and ATL14 measure from the ellipsoid.
_ON_THE_ELLIPSOID = re.compile(
    r"setsm|arctic ?dem|\brema\b|\bgr?imp ?dem|\btdm1|tandem|\b(?:wv|ge)0\d \d{8}|ellips|\bhae\b"
    r"|\b\d\d \d\d (?:\d \d )?\d+m v\d|\batl14\b"
)


def stated_datum(crs: CRS | None, about: Mapping[str, object]) -> Datum | None:
    """Find the datum that a layer's attributes state, or else that of its projection."""
    labels = _words(*(text for key, text in about.items() if _LABELS.fullmatch(key)))
    if match := _MEASURED_FROM.search(labels) or re.search(_EITHER, labels):
        return "sea level" if match["sea"] else "ellipsoid"
    if re.search(r"wgs ?84|epsg 4979", labels):
        return "ellipsoid"
    if "surface altitude" in labels or "rock altitude" in labels:
        return "sea level"
    # A comment that names both levels may only be saying how to get from one to the other.
    prose = _words(*(about.get(key, "") for key in _PROSE))
    if (match := _MEASURED_FROM.search(prose)) and (match["sea"] or "geoid" not in prose):
        return "sea level" if match["sea"] else "ellipsoid"
    if crs is not None and len(crs.axis_info) == 3:
        return "sea level" if crs.is_compound else "ellipsoid"
    return None


def is_named_as_ellipsoidal(name: str) -> bool:
    """Say whether a file has the name of such a product, with no sign that it was corrected."""
    words = _words(name)
    return bool(_ON_THE_ELLIPSOID.search(words)) and not re.search(_SEA_LEVEL, words)


def _words(*texts: object) -> str:
    return re.sub(r"[\W_]+", " ", " ".join(map(str, texts)).lower())
