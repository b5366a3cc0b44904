"""This module reads units as people spell them, and converts them to metres and years."""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mpiglacier.units import DAYS_PER_YEAR, SECONDS_PER_YEAR, Array

LENGTH, RATE, FRICTION, RATIO = "m", "m/yr", "Pa (yr/m)^(1/3)", "1"

DISCHARGE, RUNOFF, WARMTH = "Gt/yr", "m3/s", "K"

EXAMPLES = {
    RUNOFF: "m3/s, m3/day or km3/month",
    WARMTH: "K or °C above the freezing point",
    DISCHARGE: "Gt/yr, Mt/day, kg/s or km3 ice/yr",
    LENGTH: "m or km",
    RATE: "m/yr, m/day or km/yr",
    FRICTION: "Pa (yr/m)^(1/3) or Pa (s/m)^(1/3)",
    RATIO: "1",
}

_METRES = {
    "m|meters?|metres?": Fraction(1),
    "km|kilometers?|kilometres?": Fraction(1000),
    "cm": Fraction(1, 100),
    "mm": Fraction(1, 1000),
    "ft|feet": Fraction("0.3048"),
    "mi|miles?": Fraction("1609.344"),
}
_IN_A_YEAR = {
    "a|y|yrs?|years?|annum": Fraction(1),
    "mo|months?": Fraction(12),
    "d|days?": Fraction(DAYS_PER_YEAR),
    "h|hr|hours?": Fraction(DAYS_PER_YEAR) * 24,
    "s|sec|seconds?": Fraction(SECONDS_PER_YEAR),
}
_GIGATONNES = {
    "gt|gigatonnes?|gigatons?": Fraction(1),
    "mt": Fraction(1, 1000),
    "kg": Fraction(1, 10**12),
    "km3(?:ice|ie)": Fraction("0.917"),  # A bare volume may be one of water.
}
_PASCALS = {"pa": 1, "kpa": 1000, "mpa": 1_000_000}

_DISTANCE, _PERIOD = "|".join(_METRES), "|".join(_IN_A_YEAR)
_DATUM = "asl|a?msl|abovesealevel|hae|(?:above)?(?:the)?(?:wgs84)?(?:ellipsoid(?:al)?)?"
_LENGTH = re.compile(rf"({_DISTANCE})(?:{_DATUM})")
_RATE = re.compile(rf"({_DISTANCE})(?:ice|ie)?(?:per|p)?({_PERIOD})1?")
_DISCHARGE = re.compile(rf"({'|'.join(_GIGATONNES)})(?:ice)?(?:per|p)?({_PERIOD})1?")
_FRICTION = re.compile(rf"([km]?pa)(?:(?:m13)?({_PERIOD})(?:13)?(?:per)?m?13)?")
# A year's runoff does not say how much of it comes in summer.
_RUNOFF = re.compile(rf"(k?m)3(?:we)?(?:per|p)?(?!a|y)({_PERIOD})1?")
_WARMTH = re.compile(r"(?:deg(?:rees?)?|o)?(?:c|k|celsius|kelvins?)")
_RATIO = re.compile(r"1|none|unitless|dimensionless")


class Unit(NamedTuple):
    """A unit is `size` times the `base` unit of its kind."""

    base: str
    size: Fraction

    def convert(self, values: Array) -> Array:
        """Convert values to the base unit.

        A short decimal is scaled as a whole number and rounded once, so that 1.001 km is the same
        float as 1001 m. A plain product would round twice.
        """
        if self.size == 1:
            return values
        billionths = np.rint(values * 1e9)
        scale = self.size / 10**9
        exact = billionths * float(scale.numerator) / float(scale.denominator)
        return np.where(billionths / 1e9 == values, exact, values * float(self.size))


def words(text: str) -> list[str]:
    """Return the runs of letters and digits in a text, in lower case."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())


def parse_unit(text: str) -> Unit | None:
    """Return the unit that a text spells, if any. m/yr, m a-1 and m_per_year are all the same."""
    letters = "".join(words(text))
    if match := _LENGTH.fullmatch(letters):
        return Unit(LENGTH, _look_up(_METRES, match[1]))
    if match := _RATE.fullmatch(letters):
        return Unit(RATE, _look_up(_METRES, match[1]) * _look_up(_IN_A_YEAR, match[2]))
    if match := _DISCHARGE.fullmatch(letters):
        return Unit(DISCHARGE, _look_up(_GIGATONNES, match[1]) * _look_up(_IN_A_YEAR, match[2]))
    if match := _FRICTION.fullmatch(letters):
        periods = float(_look_up(_IN_A_YEAR, match[2] or "yr"))
        return Unit(FRICTION, Fraction(_PASCALS[match[1]] / periods ** (1 / 3)))
    if match := _RUNOFF.fullmatch(letters):
        each_second = _look_up(_IN_A_YEAR, match[2]) / Fraction(SECONDS_PER_YEAR)
        return Unit(RUNOFF, _look_up(_METRES, match[1]) ** 3 * each_second)
    if _WARMTH.fullmatch(letters):
        return Unit(WARMTH, Fraction(1))
    return Unit(RATIO, Fraction(1)) if _RATIO.fullmatch(letters) else None


def periods_in_a_year(word: str) -> Fraction | None:
    """Return how many days, hours or the like make a year, or None for any other word."""
    return _look_up(_IN_A_YEAR, word) if re.fullmatch(_PERIOD, word) else None


def _look_up(sizes: dict[str, Fraction], word: str) -> Fraction:
    return next(size for spellings, size in sizes.items() if re.fullmatch(spellings, word))
