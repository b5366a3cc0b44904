"""This module finds when a survey was made, from a text, a file's attributes or a file's name."""

import datetime as dt
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mpiglacier.dates import iso_date
from mpiglacier.tables import date_parser
from mpiglacier.tables.date_parser import DateOrder, middle_of

TIME_AXIS, TIME_BOUNDS = "time axis", "time bounds"
"""These keys give a layer's time coordinate, and its two ends, a place among its attributes."""

# ICESat-2's gridded surface is fitted for one day, whatever years its data cover.
_ATL14_EPOCH = dt.date(2020, 1, 1)

_MIDDLES = (TIME_AXIS, "date_center", "mid_date", "center_date", "acquisition_date", "survey_date")
_YEARS = ("nominal_year", "nominal_date", "year")
_ENDS = ("img1", "img2"), ("date1", "date2"), ("start", "end"), ("start", "stop"), ("first", "last")
_OF_THE_FILE = re.compile("version|creat|produc|process|releas|issued|modified")

# A mosaic of more days than this is no picture of any one time.
_LONGEST_SPAN = 5 * 366

_YEAR = r"(?:19|20)\d\d"
_DAY = re.compile(
    rf"(?<!\d)(?:{_YEAR}([-_./]?)\d\d\1\d\d|\d\d(-?)[A-Za-z]{{3}}\2\d\d(?:\d\d)?)(?!\d)"
)
_YEAR_IN_NAME = re.compile(rf"(?<![^-_ ])({_YEAR})(?:([-_]?)(\d\d))?(?![^-_. ])")
_NO_YEAR = re.compile(r"_0000(?![^_.])")
# A version may be a date, and a Landsat scene's second date is that of its processing.
_NOT_THE_SURVEY = re.compile(
    rf"(?<![a-z])(?:v|(?:version|released?|created|processed)[-_]?){_YEAR}[-\d]*"
    r"|(?<=l[a-z]0\d_l\w{3}_\d{6}_\d{8}_)\d{8}",
    re.IGNORECASE,
)
_DASH = re.compile(r"\s*(?:[-–/_]|\bto\b)\s*")


class Survey(NamedTuple):
    """`span_days` parts its first and last images. A `partial` date lacks its day or its month."""

    date: dt.date
    span_days: float | None = None
    partial: bool = False


def parse_survey(text: str, order: DateOrder | None) -> Survey:
    """Read a date, a decimal year, a month, a year, or a range such as 30Sep2000-23Jan2001."""
    if date := date_parser.complete_date(text):
        return Survey(date, partial=True)
    for dash in _DASH.finditer(text):
        first = _day(text[: dash.start()], order)
        if first and (last := _day(text[dash.end() :], order)):
            return _between(first, last)
    if date := _day(text, order):
        return Survey(date)
    for whole in (f"{text}-00", f"00 {text}", f"{text}-00-00"):
        if date := date_parser.complete_date(whole):
            return Survey(date, partial=True)
    raise ValueError("is not a date with a year of four digits")


def survey_in_attributes(about: Mapping[str, str], path: Path) -> Survey | None:
    """Date a layer by the middle of its survey, or else by its year, or else by its two ends."""
    ends = _days_in(about.get(TIME_BOUNDS, ""))
    bounds = _if_short(_between(*ends)) if len(ends) == 2 else None
    span = bounds or next(_ranges(about), None)
    for key in _MIDDLES:
        with suppress(KeyError, ValueError):
            date = parse_survey(about[key].rstrip("."), None).date
            is_its_span = span and abs((span.date - date).days) <= 1
            if bounds and not is_its_span:
                break  # A mean may be stamped with the first or the last of its days.
            with suppress(KeyError, ValueError):
                return Survey(date, abs(float(about["date_dt"])))
            return Survey(date, span.span_days if span and is_its_span else None)
    if bounds or "ATL14" in f"{path.stem} {about.get('short_name')}".upper():
        return bounds or Survey(_ATL14_EPOCH)
    if _NO_YEAR.search(path.stem):
        return None
    for key in _YEARS:
        if re.fullmatch(rf"{_YEAR}\.0*[1-9]\d*", about.get(key, "")):
            return parse_survey(about[key], None)
        if years := re.findall(rf"(?<!\d){_YEAR}", about.get(key, "")):
            return _of_years(years)
    return span and _if_short(span)


def survey_in_name(path: Path) -> Survey | None:
    """Read the day in a file's name or the middle of two, or else its month or its years."""
    name = _NOT_THE_SURVEY.sub("", path.stem)
    scenes = [_days_in(scene) for scene in name.split("_X_")]
    days = [scene[0] for scene in scenes if scene] if len(scenes) == 2 else scenes[0]
    if len(days) == 1:
        # Beside a day that cannot be, such as 2016-13-01, this one is only half of a range.
        forms = {day[0]: re.sub(r"\d", "0", day[0]) for day in _DAY.finditer(name)}
        sound = [form for text, form in forms.items() if _days_in(text)]
        return None if list(forms.values()).count(sound[0]) > 1 else Survey(days[0])
    if days:
        return _if_short(_between(*days)) if len(days) == 2 else None
    match [] if _NO_YEAR.search(name) else _YEAR_IN_NAME.findall(name):
        case [(year, _, _), *_] if int(year) > dt.date.today().year:
            return None
        case [(year, mark, end)] if end:
            # 2008-09 is a month, but 2008_09 and 2015-16 are winters.
            if int(end) == (int(year) + 1) % 100 and (mark == "_" or int(end) > 12):
                return _of_years([year, str(int(year) + 1)])
            return Survey(middle_of(int(year), int(end)), None, True) if "00" < end < "13" else None
        case found:
            return _of_years([year for year, _, _ in found]) if len(found) in (1, 2) else None


def is_release_date(date: dt.date, about: Mapping[str, str]) -> bool:
    """Say whether a file's attributes give this date as that of the file's own making."""
    return any(date in _days_in(text) for key, text in about.items() if _OF_THE_FILE.search(key))


def _ranges(about: Mapping[str, str]) -> Iterator[Survey]:
    """Yield what lies between two attributes such as start_date and end_date."""
    for first, last in _ENDS:
        for key in about:
            if first in key and not _OF_THE_FILE.search(key):
                ends = _days_in(about[key]) + _days_in(about.get(key.replace(first, last), ""))
                if len(ends) == 2:
                    yield _between(*ends)


def _days_in(text: str) -> list[dt.date]:
    """List the days in a text. One such as June 31, which mosaics do use, is its month's last."""
    days = []
    for written in (match[0].replace("_", "-") for match in _DAY.finditer(text)):
        last = r"^(?:29|3[01])" if re.search("[A-Za-z]", written) else r"(?:29|3[01])$"
        for spelling in (written, *(re.sub(last, day, written) for day in ("30", "29", "28"))):
            with suppress(ValueError):
                days.append(date_parser.parse_date(spelling, None).date())
                break
    return days


def _day(text: str, order: DateOrder | None) -> dt.date | None:
    if re.fullmatch(rf"{_YEAR}[.,]\d+", text):
        # Decimal years are cut to a few digits, which can put midnight just into the day before.
        return dt.date.fromisoformat(iso_date(float(text.replace(",", ".")) + 1e-4))
    if order is None and date_parser.is_ambiguous(text):
        raise ValueError("can be read two ways. Give --date-order day-first or month-first")
    with suppress(ValueError):
        # A date that shows its own order is read in that order, whatever the others have.
        order = next(date_parser.evident_orders([text]), order)
        return date_parser.parse_date(text, order, exact_day=True).date()
    return None


def _between(first: dt.date, last: dt.date) -> Survey:
    return Survey(first + (last - first) // 2, abs((last - first).days) or None)


def _of_years(years: list[str]) -> Survey | None:
    survey = _if_short(_between(middle_of(int(years[0])), middle_of(int(years[-1]))))
    return survey and Survey(survey.date, partial=True)


def _if_short(survey: Survey) -> Survey | None:
    return survey if (survey.span_days or 0) <= _LONGEST_SPAN else None
