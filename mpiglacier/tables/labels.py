"""This module splits a column's label into a name and a unit."""

import re
from typing import NamedTuple

from mpiglacier.tables.units import RATIO, WARMTH, parse_unit, words

_BRACKETS = re.compile(r"([^(\[{]*)[(\[{](.*)[)\]}](.*)")
_REMARK_BEFORE_UNIT = re.compile(r"\([^()/]{3,}\)(?= +[(\[])")
_DIGITS = re.compile(r"[\d\WTZ]*")
_MOST_WORDS = 24

# Words that show a unit that cannot be converted. It must be refused, not taken for a name.
_FOREIGN = re.compile(
    r"per|m?m?we|weq|k?m[23]|kg|gt|mph|kph|knots?|deg|degrees?|percent|pct|bar"
    r"|yd|yards?|inch|inches|nmi?|dm|fathoms?|furlongs?|px|pixels?"
)


class Label(NamedTuple):
    """`Bed elevation (km)` has the name `bedelevation` and the unit `km`."""

    name: str
    unit: str


def parse_label(text: str) -> Label:
    """Take a label apart. Letter case, spaces and punctuation do not count in a name."""
    text = _REMARK_BEFORE_UNIT.sub("", text)
    match = _BRACKETS.fullmatch(text)
    if not match:
        return _split_words(text)
    outside, inside = _split_words(f"{match[1]} {match[3]}"), match[2].strip()
    # Brackets may be part of a unit, as in Pa (yr/m)^(1/3), or a remark, as in bed_m (radar).
    if outside.unit:
        return _split_words(text) if parse_unit(f"{outside.unit} {inside} {match[3]}") else outside
    unit = inside.split(",")[0].removeprefix("in ")
    return Label(outside.name, unit if words(unit) or "%" in unit else "")


def _split_words(text: str) -> Label:
    """Find the longest run of words that spells a unit."""
    parts = words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text))[:_MOST_WORDS]
    if _DIGITS.fullmatch(text):  # This is only for speed: a wide table has thousands of these.
        return Label("".join(parts), "")
    for start in range(len(parts)):
        if start and _FOREIGN.fullmatch(parts[start]):
            return Label("".join(parts[:start]), " ".join(parts[start:]))
        for stop in range(len(parts), start, -1):
            unit = parse_unit("".join(parts[start:stop]))
            if not unit or unit.base in (RATIO, WARMTH) or (start == 0 and stop < len(parts)):
                continue
            if re.match(rf"(?:{_FOREIGN.pattern}|w e)\b", " ".join(parts[stop:])):
                stop = len(parts)
            name = parts[:start] + parts[stop:]
            return Label(
                "".join(word for word in name if word != "in"), " ".join(parts[start:stop])
            )
    return Label("".join(parts), "")
