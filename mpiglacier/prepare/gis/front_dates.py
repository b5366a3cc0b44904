"""This module dates mapped fronts, by their attributes or else by their file's name."""

import datetime as dt
import re
from contextlib import suppress
from pathlib import Path

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.grid import first_match
from mpiglacier.prepare.gis.request import Request
from mpiglacier.prepare.gis.vectors import Features
from mpiglacier.tables.cell_kinds import is_missing
from mpiglacier.tables.date_parser import PARTIAL_DATES, evident_orders
from mpiglacier.tables.surveys import Survey, parse_survey, survey_in_name
from mpiglacier.units import Array

_FIELDS = ("date", "daterange", "date_range", "datetime", "time", "decdate", "datum")
_NO_DATE = re.compile(r"[-/.0]*|-9+")


def shape_dates(layer: Features, rows: Array, path: Path, request: Request) -> dict[int, dt.date]:
    """Return the date of each of some rows that has one, and count those known only in part."""
    surveys = _parse(_date_texts(layer, request), layer, rows, request)
    named = survey_in_name(path)
    # A year in the name cannot date several fronts, but a day there says more than a year's field.
    if (
        named
        and (len(rows) == 1 or not named.partial)
        and all(
            each.partial and not named.partial and each.date.year == named.date.year
            for each in surveys.values()
        )
    ):
        request.notes.append(f"{layer.name}: dated {named.date} by its name; @DATE overrides")
        surveys = dict.fromkeys(rows, named)
    if not surveys:
        raise InputError(
            f"{layer.name}: no field is plainly the date. Name it with --date-field, or write "
            f"FILE@DATE. The fields are: {', '.join(layer.fields) or 'none'}."
        )
    if blank := len(rows) - len(surveys):
        request.warn(f"{layer.name}: fronts with no date were left out: {blank}.")
    if partial := sum(survey.partial for survey in surveys.values()):
        request.warn(f"{layer.name}: dates {PARTIAL_DATES}: {partial}.")
    return {row: survey.date for row, survey in surveys.items()}


def _parse(texts: list[str], layer: Features, rows: Array, request: Request) -> dict[int, Survey]:
    orders = set(evident_orders(texts))
    order = request.date_order or (orders.pop() if len(orders) == 1 else None)
    surveys = {}
    for row in rows:
        try:
            if texts[row]:
                surveys[row] = parse_survey(texts[row], order)
        except ValueError as error:
            raise InputError(f"{layer.name}, shape {row + 1}: {texts[row]!r} {error}.") from None
    return surveys


def _date_texts(layer: Features, request: Request) -> list[str]:
    """Return each shape's date field, or where that is blank its year, month and day."""

    def texts(name: str | None) -> list[str]:
        values = layer.fields[name] if name else [""] * len(layer.shapes)
        cells = (str(value).strip().removesuffix(".0") for value in values)
        return ["" if is_missing(cell) or _NO_DATE.fullmatch(cell) else cell for cell in cells]

    calendar = [first_match([word], layer.fields) for word in ("year", "month", "day")]
    name = first_match([request.date_field or "", *_FIELDS], layer.fields)
    likely = [name for name in layer.fields if "date" in name.lower().replace("update", "")]
    if not name and not all(calendar):
        if len(likely) > 1:
            return texts(None)
        name = next(iter(likely), None)
    day_of_year = first_match(["doy", "day_of_year", "dayofyear"], layer.fields)
    columns = map(texts, (name, *calendar, day_of_year))
    return [whole or _joined(*parts) for whole, *parts in zip(*columns, strict=True)]


def _joined(year: str, month: str, day: str, day_of_year: str) -> str:
    if year and month:
        return f"{year}-{month}-{day or 0}"
    with suppress(ValueError):
        return str(dt.datetime.strptime(f"{year} {day_of_year}", "%Y %j").date())
    return year
