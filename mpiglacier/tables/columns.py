"""This module finds which column of a table holds what."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple

from mpiglacier.errors import InputError
from mpiglacier.tables import quantities as names
from mpiglacier.tables.cell_kinds import is_clock, is_date
from mpiglacier.tables.datums import ON_THE_ELLIPSOID, find_datum
from mpiglacier.tables.labels import parse_label
from mpiglacier.tables.layout import Layout
from mpiglacier.tables.quantities import Quantity
from mpiglacier.tables.surveys import Survey, survey_in_name
from mpiglacier.tables.table_file import TableFile, quoted
from mpiglacier.tables.units import parse_unit, words

Need = Literal["required", "optional", "no"]

HOW_TO_PLACE = (
    "Points are placed by their coordinates if the bed's table has, beside its distances, "
    "longitude and latitude or easting and northing."
)

_HOW_TO_DATE = "A time of day is not enough. For one survey, put the day in the file's name."
_MOST_LISTED = 20
_WIDEST_GLACIER = 50_000
_LEAST_COUNT = 10_000
_THOUSANDS = re.compile(r"(?<=\d)(?:[^\d.](?=\d{3}\b)|\.(?=\d{3},))")
_TIME_OF_DAY = re.compile(r"(?:sec\w*|time|hours?) ?of ?(?:the )?day|sod\b|midnight|hhmmss")
_SECONDS, _SECONDS_IN_A_DAY = {"s", "sec", "secs", "second", "seconds"}, 86_400
_COLUMN_SETTINGS = "column", "x_column", "time_column", "sigma_column"


class Column(NamedTuple):
    """A column has a position from 0, a label as written, and the name within that label.

    `unit` comes from the label, and `unit_below` from the row under it.
    """

    position: int
    label: str
    name: str
    unit: str
    unit_below: str

    @property
    def title(self) -> str:
        return f"column {quoted(self.label) if self.label else self.position + 1}"


class Request(NamedTuple):
    """This is what a caller wants of a table. `placed` says that it can place points on a line."""

    quantity: str
    x: Need
    time: Need
    placed: bool = False


class Roles(NamedTuple):
    """These are the columns to read."""

    value: list[Column]  # one, two components, a radar's height and range, or none for a front
    x: Column | None
    place: list[Column]  # east and north, if they stand for distances
    time: list[Column]  # one, or the parts of a date in order
    pair: list[Column]  # the dates of two images
    span: Column | None  # the time between them
    sigma: Column | None
    geoid: Column | None
    quality: Column | None

    def all(self) -> list[Column]:
        listed = (role if isinstance(role, list) else _listed(role) for role in self)
        return [column for columns in listed for column in columns]


def list_columns(layout: Layout) -> list[Column]:
    """List a table's columns, with their labels taken apart."""
    units = [unit.strip("()[] ") for unit in layout.units]
    return [Column(i, text, *parse_label(text), units[i]) for i, text in enumerate(layout.labels)]


class ColumnFinder:
    """A finder picks columns by the table's options, or else by their usual names."""

    def __init__(self, layout: Layout, file: TableFile) -> None:
        self.layout, self.file, self.columns = layout, file, list_columns(layout)
        self.first_row = layout.separator.split(layout.rows.text[0])

    def choose(self, request: Request) -> Roles:
        """Choose the column of a quantity, and those that say where, when and how good it is."""
        what, is_front = request.quantity, request.quantity == "terminus"
        value = self._find_value(what)
        x = self._find("x_column", names.X.names) if request.x != "no" else None
        place = self._find_place(next(iter(value), None) if is_front else x, request)
        if place:
            value, x = [] if is_front else value, None
        if not value and not (place and is_front):
            raise self._not_found(what.replace("_", " "), "column", is_front)
        if request.x == "required" and not (x or place):
            raise self._not_found("distances", "x_column", True)
        time, pair = self._find_time(what) if request.time != "no" else ([], [])
        if len(time) == 1 and self._is_time_of_day(time[0], what == "surface" and len(value) == 2):
            time = []
        if request.time == "required" and not (time or pair):
            raise InputError(f"{self._not_found('times', 'time_column')} {_HOW_TO_DATE}")
        chosen = Roles(
            value,
            x,
            place,
            time,
            pair,
            self._find_span(what, time) if time and not pair else None,
            self._find_sigma(value[0] if len(value) == 1 else None, names.QUANTITIES[what]),
            self._find_geoid(what, value, bool(place)),
            self._first_named(names.QUALITY) if what == "surface" else None,
        )
        self._check(chosen)
        return chosen

    def coordinates(self) -> list[list[Column]]:
        """List the pairs of columns that give a place: degrees first, then map coordinates."""
        return self._pairs([names.DEGREES, names.EASTING_NORTHING, (("x",), ("y",))])

    def named_day(self) -> Survey | None:
        """Return the day in the file's name, or the middle of two. A month or a year is no use."""
        survey = survey_in_name(self.file.path)
        return survey if survey and not survey.partial else None

    def first_cell(self, column: Column) -> str:
        return self.first_row[column.position] if column.position < len(self.first_row) else ""

    def _pairs(self, usual: list[Any]) -> list[list[Column]]:
        found = ([self._first_named(first), self._first_named(second)] for first, second in usual)
        return [[first, second] for first, second in found if first and second]

    def _first_named(self, usual: tuple[str, ...]) -> Column | None:
        """Find a column that the table could do without, so that two of them are no fault."""
        named = [column for column in self.columns if column.name in usual]
        return min(named, key=lambda column: usual.index(column.name), default=None)

    def _find(self, setting: str, usual: tuple[str, ...]) -> Column | None:
        asked = getattr(self.file.options, setting)
        if asked == "none" and setting in ("sigma_column", "x_column"):
            return None
        return self._by_name(usual, setting) if asked is None else self._as_asked(asked, setting)

    def _find_value(self, what: str) -> list[Column]:
        quantity, options = names.QUANTITIES[what], self.file.options
        is_position = what == "terminus" and options.column is None and options.x_column is not None
        value = self._find("x_column" if is_position else "column", quantity.names)
        if what in ("bed", "surface") and (radar := self._find_ranges(what, value)):
            return radar
        confirm = f"Set {self.file.setting('column')} to confirm it, or to choose another."
        kindred = [column for column in self.columns if column.name in quantity.kindred]
        if value is None and (value := self._only(kindred, "column")):
            lacking = f"no column is named for the {what.replace('_', ' ')}"
            self.file.warn(f"{lacking}, so {value.title} is read as that. {confirm}")
        if value is None and what == "speed":
            return next(iter(self._pairs([names.COMPONENTS])), [])
        if value and value.name == "v" and options.column is None and self._first_named(("u",)):
            doubt = "is read as the speed, but beside u it may be one component of the velocity"
            self.file.warn(f"{value.title} {doubt}. {confirm}")
        return _listed(value)

    def _find_ranges(self, what: str, value: Column | None) -> list[Column]:
        """Find a radar's height and range. Were they heights, the bottom would be the lesser."""
        radar, surface, bottom = map(self._first_named, names.RADAR)
        if not (radar and surface and bottom) or value not in (None, radar, surface, bottom):
            return []
        rows, width = self.layout.separator.rows(self.layout.rows.text), len(self.layout.labels)
        cells = ((r[surface.position], r[bottom.position]) for r in rows if len(r) >= width)
        pairs = ([_THOUSANDS.sub("", cell) for cell in pair] for pair in cells)
        if not any(_size(near) < _size(far) and not re.search("[-−]", far) for near, far in pairs):
            return []
        echo = bottom if what == "bed" else surface
        self.file.note(f"{echo.title} is a radar's range, so it is taken from {radar.title}")
        return [radar, echo]

    def _is_time_of_day(self, column: Column, of_a_radar: bool) -> bool:
        label, cell = words(f"{column.label} {column.unit_below}"), self.first_cell(column)
        if is_date(cell) or _size(cell) > 3 * _SECONDS_IN_A_DAY:
            return False
        in_seconds = _SECONDS.intersection(label) and "since" not in label and self.named_day()
        stated = _TIME_OF_DAY.search(" ".join(label)) or is_clock(cell)
        return bool(stated or in_seconds or (of_a_radar and column.name == "time"))

    def _find_place(self, along: Column | None, request: Request) -> list[Column]:
        """Find coordinates to stand for the distances, if `along` is none or is itself one."""
        options, is_front = self.file.options, request.quantity == "terminus"
        asked = options.x_column or (is_front and options.column)
        if asked or not request.placed or not (pairs := self.coordinates()):
            return []
        if along is None:
            return pairs[0]
        # An x that is moved onto the grid, or has a small y beside it, follows the flowline.
        if options.x_shift or options.x_reverse:
            return []
        if _size(self.first_cell(along)) > names.X.likely[1]:  # It follows a satellite's track.
            return pairs[0]
        if along.name != "x" or not (y := self._first_named(("y",))):
            return []
        size, unit = _size(self.first_cell(y)), parse_unit(y.unit or y.unit_below)
        far = size * (unit.size if unit else 1) > _WIDEST_GLACIER
        is_latitude = not unit and names.POLAR < size < 90 and round(size, 2) != size
        return pairs[0] if far or is_latitude or options.crs else []

    def _find_geoid(self, what: str, value: list[Column], placed: bool) -> Column | None:
        """Find the geoid's column. Heights on the ellipsoid are refused without a geoid."""
        geoid, key = self.file.options.geoid, self.file.setting("geoid")
        if what not in ("bed", "surface"):
            if geoid is not None:
                raise self.file.error(f"{key} is set, but only a bed or a surface has a geoid.")
            return None
        if geoid is not None:
            return self._as_asked(geoid, "geoid") if isinstance(geoid, str) else None
        height, titles = value[0], self.layout.titles.text if self.layout.titles else []
        others = [column.label for column in self.columns if column != height] if placed else []
        datum = find_datum(f"{height.label} {height.unit_below}", titles, others)
        if datum == "ellipsoid" or (datum is None and len(value) == 2):  # A radar flies by GPS.
            if column := self._first_named(names.GEOID):
                return column
            raise self.file.error(
                f"the heights in {height.title} {ON_THE_ELLIPSOID}. "
                f"Set {key} to the geoid's height at the glacier in metres, "
                "which BedMachine gives, or to its column. Set it to 0 if it has been taken off.",
                self.layout.header_line,
            )
        if datum is None and placed:
            self.file.warn(
                f"{height.title} is read as height above sea level, but GPS and altimeters measure "
                f"from the ellipsoid. Set {key} to the geoid's height, or to 0 to confirm."
            )
        return None

    def _find_span(self, what: str, time: list[Column]) -> Column | None:
        span = self._first_named(names.SPAN if what == "speed" else names.SPAN[:1])
        return span if span and span not in time and not is_date(self.first_cell(span)) else None

    def _find_sigma(self, value: Column | None, quantity: Quantity) -> Column | None:
        """Find the values' σ, and not that of another quantity in the same file."""
        name = value.name if value else quantity.names[0]
        own = quantity.names if name in quantity.names else ()
        sigma = self._find("sigma_column", names.sigma_names((name, *own)))
        if sigma and self.file.options.sigma_column is None:
            unit = parse_unit(sigma.unit)
            return None if unit and unit.base != quantity.unit else sigma
        return sigma

    def _find_time(self, what: str) -> tuple[list[Column], list[Column]]:
        """Find the columns of the time, and those of a pair's two dates. Either may be enough."""
        setting, asked = "time_column", self.file.options.time_column
        if asked is not None:
            parts = asked if isinstance(asked, list) else [asked]
            if not 1 <= len(parts) <= 3:
                cause = "takes one column, or those of the year, month and day."
                raise self.file.error(f"{self.file.setting(setting)} {cause}")
            time = [self._as_asked(part, setting) for part in parts]
            return ([], time) if len(time) == 2 and all(map(self._is_dated, time)) else (time, [])
        present = {column.name for column in self.columns}
        pairs = self._pairs([((a,), (b,)) for a, b in names.PAIRS if a in present])
        pair = next((pair for pair in pairs if all(map(self._is_dated, pair))), [])
        if whole := self._by_name(names.DATE + names.DECIMAL_YEAR, setting):
            spanned = what == "speed" and not self._find_span(what, [whole])
            return [whole, *self._columns_of(is_clock)[:1]], pair if spanned else []
        if calendar := self._calendar_columns():
            return calendar, []
        if pair:
            return [], pair
        # A column of dates outranks `year` or `time`, which beside it are only parts of the time.
        counts = [column for column in self.columns if "since" in words(column.label)]
        return _listed(
            self._only(self._columns_of(is_date), setting)
            or self._count(names.DAY_NUMBER)
            or self._by_name(names.YEAR + names.TIME, setting)
            or self._only(counts, setting)
            or self._count(names.OTHER_COUNT)
        ), []

    def _count(self, usual: tuple[str, ...]) -> Column | None:
        """Find a count from a distant origin. Small numbers are a step, or a day of the year."""
        column = self._first_named(usual)
        return None if column and _size(self.first_cell(column)) < _LEAST_COUNT else column

    def _is_dated(self, column: Column) -> bool:
        return "date" in column.name or is_date(self.first_cell(column))

    def _calendar_columns(self) -> list[Column]:
        find = partial(self._by_name, setting="time_column")
        if not (year := find(names.YEAR)):
            return []
        # In this company, mm is a month and not a unit.
        labelled_mm = (column for column in self.columns if column.label.lower() == "mm")
        if month := find(names.MONTH) or next(labelled_mm, None):
            return [year, month, *_listed(find(names.DAY))]
        day = find(names.DAY_OF_YEAR + names.DAY)
        return [year, day] if day else []

    def _columns_of(self, is_kind: Callable[[str], bool]) -> list[Column]:
        return [column for column in self.columns if is_kind(self.first_cell(column))]

    def _by_name(self, usual: tuple[str, ...], setting: str) -> Column | None:
        present = {column.name for column in self.columns if column.name}
        name = next((name for name in usual if name in present), None)
        return self._only([column for column in self.columns if column.name == name], setting)

    def _as_asked(self, asked: str | int, setting: str) -> Column:
        if isinstance(asked, int) and 1 <= asked <= len(self.layout.labels):
            if str(asked) in self.layout.labels and self.layout.labels[asked - 1] != str(asked):
                self.file.warn(
                    f"{self.file.setting(setting)} is read as a position, which is that of "
                    f"{self.columns[asked - 1].title}. For the column that is labelled {asked}, "
                    f"""write "{asked}" in a config, or '"{asked}"' after --set."""
                )
            return self.columns[asked - 1]
        text = str(asked)
        label = parse_label(text)
        labelled = [column for column in self.columns if column.label]
        for matches in (
            [column for column in labelled if column.label == text],
            [column for column in labelled if words(column.label) == words(text)],
            [column for column in labelled if label.name and column.name == label.name],
        ):
            if column := self._only(matches, setting):
                stated = column.unit or column.unit_below
                return column if stated else column._replace(unit=label.unit)
        if text in map(str, range(1, len(self.layout.labels) + 1)):
            return self.columns[int(text) - 1]
        cause = f"{self.file.setting(setting)} is {asked!r}, but there is no such column."
        raise self.file.error(f"{cause} {self._describe()}", self.layout.header_line)

    def _only(self, matches: list[Column], setting: str) -> Column | None:
        """Return the one match, if any. Of x_m and x_km, it is the one that needs no conversion."""
        units = [parse_unit(column.unit) for column in matches]
        if len(set(units)) == len(units) and all(units):
            plain = [c for c, unit in zip(matches, units, strict=True) if unit and unit.size == 1]
            matches = plain or matches
        if len(matches) > 1:
            first, second = matches[:2]
            raise self.file.error(
                f"both {first.title} (position {first.position + 1}) and {second.title} (position "
                f"{second.position + 1}) could be meant. Choose with "
                f"{self.file.setting(setting)}.",
                self.layout.header_line,
            )
        return matches[0] if matches else None

    def _check(self, chosen: Roles) -> None:
        used = [column.position for column in chosen.all()]
        for column in chosen.all():
            if used.count(column.position) > 1:
                *keys, last = map(self.file.setting, _COLUMN_SETTINGS)
                raise self.file.error(
                    f"{column.title} would be read as two things. Give each its own column with "
                    f"{', '.join(keys)} or {last}.",
                    self.layout.header_line,
                )
        unused = [column for column in self.columns if column.position not in used]
        along, options = chosen.x or (chosen.place or chosen.value)[0], self.file.options
        guessed = (options.x_column if chosen.x else options.column or options.x_column) is None
        beside_y = along.name == "x" and any(column.name == "y" for column in unused)
        if guessed and beside_y:
            self.file.warn(
                f"{along.title} is read as distance along the flowline, but beside y it may be a "
                f"map coordinate. Name the right column with {self.file.setting('x_column')}."
            )
        if labels := [column.label for column in unused if column.label]:
            self.file.note(f"not used: {', '.join(labels[:_MOST_LISTED])}")

    def _not_found(self, what: str, setting: str, could_be_placed: bool = False) -> InputError:
        advice = f" {HOW_TO_PLACE}" if could_be_placed and self.coordinates() else ""
        return self.file.error(
            f"no column is known to hold the {what}. {self._describe()} "
            f"Set {self.file.setting(setting)} to the right one.{advice}",
            self.layout.header_line or self.layout.rows.number[0],
        )

    def _describe(self) -> str:
        positions = f"1 to {len(self.layout.labels)}"
        if self.layout.header_line is None:
            return f"There is no header, so the columns go by position, {positions}."
        labels = ", ".join(map(quoted, self.layout.labels[:_MOST_LISTED]))
        return f"The columns are {labels}, or {positions} by position."


def _size(cell: str) -> float:
    """Return a number's magnitude, or NaN, before the table's decimal mark is known."""
    try:
        return abs(float(cell.replace(",", ".").replace("−", "-")))
    except ValueError:
        return math.nan


def _listed(column: Column | None) -> list[Column]:
    return [column] if column else []
