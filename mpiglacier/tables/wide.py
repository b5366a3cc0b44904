"""This module reads a wide table, which has a column for each date or for each distance.

Those dates or distances are its *axis*. What is left of a label, such as `speed (m/day)`, is its
*stem*. The axis and each stem become one long column, and are then chosen and read like any other.
"""

import re
from itertools import chain
from typing import NamedTuple

import numpy as np

from mpiglacier import limits
from mpiglacier.tables import quantities as names
from mpiglacier.tables.cell_kinds import DATE, NUMBER, is_date, is_missing, is_value
from mpiglacier.tables.cells import Cells, cut_columns
from mpiglacier.tables.columns import Column, ColumnFinder, list_columns
from mpiglacier.tables.labels import Label, parse_label
from mpiglacier.tables.table_file import quoted
from mpiglacier.tables.units import LENGTH, parse_unit, words

_DATE = re.compile(rf"(?<!\d)(?:{DATE}|(?:19|20)\d\d[01]\d[0-3]\d)(?![\d.])", re.IGNORECASE)
_NUMBER = re.compile(rf"(?<![\d.^])(?<![a-z^]-)(?:(?<![a-z])|(?=\d)){NUMBER}", re.IGNORECASE)
_LENGTH_AFTER = re.compile(r"[ _]?[(\[]?(k?m)(?:[)\]]|$|(?= *[(\[]))", re.IGNORECASE)
_FILLER = re.compile(r"(?<![a-z])(?:at|on|x|dist|distance|t|time|date|year)(?![a-z])", re.I)
_TIME_WORD = re.compile(r"(?<![a-z])(?:t|time|year)(?![a-z])", re.IGNORECASE)
_CLOSEST_STATIONS = 5


class _Member(NamedTuple):
    """This is one column of the file, with the date or the distance in its label."""

    column: Column
    at: str


class Wide(NamedTuple):
    """`columns` are the file's own, with blanks for the members, and then the axis and stems."""

    finder: ColumnFinder
    columns: list[Column]
    axis: Column
    stems: dict[int, list[_Member]]  # by the position of their long column

    def cut(self, columns: list[Column], value: Column) -> list[Cells]:
        """Cut out long columns, with a cell for each row of each of the value's members."""
        layout, file = self.finder.layout, self.finder.file
        if not (members := self.stems.get(value.position)) or self.axis not in columns:
            raise file.error(
                "the labels hold dates or numbers, but the table is not plainly a wide one. "
                f"Choose the values with {file.setting('column')}.",
                file.header_line,
            )
        count = len(layout.rows.text)
        groups = [self.stems.get(c.position, [_Member(c, "")]) for c in columns if c != self.axis]
        own = [member.column for group in groups for member in group]
        text = {cells.column: cells.text for cells in cut_columns(layout, own, file)}
        self._warn_of_strays(own, value)

        def long(column: Column) -> Cells:
            line = np.tile(layout.rows.number, len(members))
            if column == self.axis:
                parts, line[:] = [[member.at] * count for member in members], layout.header_line
            elif (group := self.stems.get(column.position)) is None:
                parts = [text[column]] * len(members)
            elif [member.at for member in group] == [member.at for member in members]:
                parts = [text[member.column] for member in group]
            else:
                matching = {member.at: text[member.column] for member in group}
                parts = [matching.get(member.at, [""] * count) for member in members]
            title = "the header" if column == self.axis else column.title
            return Cells(file, column, title, list(chain.from_iterable(parts)), line)

        what = "date" if self.axis.name in names.ANY_TIME else "distance"
        file.note(f"a wide table, with a column for each {what} ({len(members):,})")
        return [long(column) for column in columns]

    def _warn_of_strays(self, used: list[Column], value: Column) -> None:
        """Name each column that looks like one of the value's members, but is not read as one."""
        taken = {column.position for column in used} | {
            member.column.position
            for stem in self.columns
            if stem.name in names.KNOWN_NAMES and stem.name != value.name
            for member in self.stems.get(stem.position, [])
            if not member.column.label.endswith(stem.name) or len(stem.name) > 1
        }
        layout, members = self.finder.layout, self.stems[value.position]
        among = range(members[0].column.position, members[-1].column.position)
        strays = [
            each
            for each in list_columns(layout)[layout.numbered :]
            if each.position not in taken and each.name not in names.KNOWN_NAMES
            if each.position in among or _is_unlabelled(each) or re.search(r"\d", each.label)
        ]
        for cells in cut_columns(layout, strays, self.finder.file):
            if any(map(is_value, cells.text)):
                cause = f"{cells.title} is not labelled like the others, and is left out."
                remedy = f"Give position {cells.column.position + 1} its date or distance."
                self.finder.file.warn(f"{cause} {remedy}", layout.header_line)


def find_wide(finder: ColumnFinder, what: str) -> Wide | None:
    """See a table as a wide one, if its labels allow."""
    file, quantity, asked = finder.file, names.QUANTITIES[what], finder.file.options.column
    if isinstance(asked, int) or asked in finder.layout.labels:
        return None
    dated = any(_DATE.search(_spelled(column)) for column in finder.columns)
    by_date = dated or not _has_times(finder)
    groups: dict[tuple[Label, str], list[_Member]] = {}
    for column in finder.columns:
        if parts := _split(column, dated, by_date):
            groups.setdefault((parts[0], column.unit_below), []).append(_Member(column, parts[1]))
    wanted = (parse_label(asked).name,) if asked else ("", *quantity.names)
    # Alone, `speed_250m` or `speed_2019` may name a resolution or a version.
    fitting = (
        group
        for (stem, _), group in groups.items()
        if stem.name in wanted and (dated or len(group) > 1 or not stem.name)
    )
    members = next(fitting, None)
    if not members:
        if dated and not asked and (stems := [s.name for s, _ in groups if len(groups[s, _]) > 1]):
            raise file.error(
                f"there is a column of {quoted(stems[0])} for each date. If that is the "
                f"{what.replace('_', ' ')}, set {file.setting('column')} to it.",
                file.header_line,
            )
        return None
    if (cells := len(finder.layout.rows.text) * sum(map(len, groups.values()))) > limits.WIDE_CELLS:
        raise file.error(
            f"this wide table has {cells:,} cells, and the limit is {limits.WIDE_CELLS:,}. "
            "Thin the table."
        )
    return _lengthen(finder, quantity, groups, members, dated, by_date)


def _is_unlabelled(column: Column) -> bool:
    return any(map(is_missing, [column.label, *words(column.label)]))


def _spelled(column: Column) -> str:
    """Return a label with a date such as 2019_03_01 mended. That in `days since` is no axis."""
    if "since" in column.label.lower():
        return ""
    return re.sub(r"(?<=\d)_(?=\d\d?(?!\d))", "-", column.label)


def _has_times(finder: ColumnFinder) -> bool:
    return finder.file.options.time_column is not None or any(
        column.name in names.ANY_TIME
        or "since" in column.label.lower()
        or is_date(finder.first_cell(column))
        for column in finder.columns
    )


def _split(column: Column, dated: bool, by_date: bool) -> tuple[Label, str] | None:
    """Split a label into its stem and its date or distance, if it has one."""
    text = _spelled(column)
    found = (_DATE if dated else _NUMBER).finditer(text)
    match = max(found, key=lambda match: len(match[0]), default=None)
    # The number in `x (EPSG:3413)` is no distance, but that in `speed (2 km)` is.
    remark = column.name in names.KNOWN_NAMES and not re.match(r"[x= -]*\d", column.unit)
    if not match or (remark and not dated):
        return None
    at, after = match[0], text[match.end() :]
    if not by_date and (length := _LENGTH_AFTER.match(after)):
        at, after = f"{at} {length[1].lower()}", after[length.end() :]
    rest = re.sub(
        r"[(\[][\sx=]*(?:[)\]]|$|(?=[(\[]))", "", f"{text[: match.start()]} {after}"
    ).strip()
    stem = parse_label(rest)
    if stem.name not in names.X.names:
        stem = parse_label(_FILLER.sub(" ", rest))
    if stem.name in ("", *names.X.names):
        is_length = not by_date and _is_in(stem.unit, LENGTH) and " " not in at
        return (Label("", ""), f"{at} {stem.unit}") if is_length else (Label("", stem.unit), at)
    return stem, at


def _is_in(text: str, base: str) -> bool:
    return (unit := parse_unit(text)) is not None and unit.base == base


def _lengthen(
    finder: ColumnFinder,
    quantity: names.Quantity,
    groups: dict[tuple[Label, str], list[_Member]],
    members: list[_Member],
    dated: bool,
    by_date: bool,
) -> Wide:
    """Put the axis and the stems in the place of their members."""
    columns = list(finder.columns)
    for member in chain.from_iterable(groups.values()):
        columns[member.column.position] = Column(member.column.position, "", "", "", "")
    before = min(group[0].column.position for group in groups.values()) - 1
    if all(map(_is_unlabelled, columns[: before + 1])):  # Of several, the first is the corner.
        before = min(before, int(finder.layout.numbered))
    x_unit, unit = "", _unit_in_titles(finder, quantity)
    if before >= 0 and _is_corner(corner := columns[before], quantity):
        # The corner may name the first column, the header, both of those, or the values.
        of_values = any(word in quantity.names for word in (corner.name, *words(corner.label)))
        unit = corner.unit if of_values and corner.unit else unit
        x_unit = corner.unit if _is_in(corner.unit, LENGTH) and not of_values else ""
        columns[before] = _with_role(corner, columns, finder, dated, by_date, x_unit)
    name, x_unit = ("date", "") if by_date else ("x", x_unit)
    axis = Column(len(columns), "", name, x_unit, "")
    if not dated:
        _refuse_numbering(finder, members, axis)
    columns.append(axis)
    stems = {}
    for (stem, below), group in groups.items():
        ends = dict.fromkeys([group[0].column.label, group[-1].column.label])
        stated = stem.unit or ("" if below or stem.name not in ("", *quantity.names) else unit)
        name, stems[len(columns)] = stem.name or quantity.names[0], group
        columns.append(Column(len(columns), " … ".join(ends), name, stated, below))
    return Wide(finder, columns, axis, stems)


def _is_corner(column: Column, quantity: names.Quantity) -> bool:
    """Say whether a label is blank, or names only distance, time and the quantity."""
    known = ("", *names.X.names, *names.ANY_TIME, *quantity.names)
    return column.name in known or set(words(column.label)) <= {*known, *words(column.unit)}


def _with_role(
    corner: Column,
    columns: list[Column],
    finder: ColumnFinder,
    dated: bool,
    by_date: bool,
    x_unit: str,
) -> Column:
    """Name the first column for what the header does not hold, unless another column is."""
    others, file = [column.name for column in columns if column != corner], finder.file
    if not by_date:
        named = corner.name in names.ANY_TIME or set(others).intersection(names.ANY_TIME)
        return corner if named else corner._replace(name="date", unit="")
    if set(others).intersection(names.X.names) or finder.coordinates():
        return corner
    if not (dated or x_unit or corner.name in names.X.names or file.options.x_column):
        raise file.error(
            "the header and the first column are both numbers, and nothing says which are the "
            f"times. Set {file.setting('time_column')} or {file.setting('x_column')} to "
            f"{corner.position + 1}, for whichever that column holds.",
            file.header_line,
        )
    return corner._replace(name="x", unit=x_unit)


def _unit_in_titles(finder: ColumnFinder, quantity: names.Quantity) -> str:
    """Find the values' unit in a title, such as `Surface (ft)` or `Speeds in m/day`."""
    for title in finder.layout.titles.text if finder.layout.titles else []:
        for label in map(parse_label, filter(None, finder.layout.separator.split(title))):
            named = label.name.removesuffix("s") in quantity.names
            if _is_in(label.unit, quantity.unit) and (named or quantity.unit != LENGTH):
                return label.unit
    return ""


def _refuse_numbering(finder: ColumnFinder, members: list[_Member], axis: Column) -> None:
    """Refuse bare labels such as 1, 2, 3, which more likely number stakes, gates or profiles."""
    file, first = finder.file, members[0]
    if " " in first.at or axis.unit or (axis.name == "x" and file.options.x_unit):
        return
    # A mark before three digits is taken for one of thousands, and is judged when it is read.
    whole = (re.match(r"\D*(\d*)", re.sub(r"\D(?=\d{3}$)", "", each.at)) for each in members)
    numbers = np.sort([float(match[1] or 0) for match in whole if match])
    labels = f"the labels {quoted(first.column.label)} to {quoted(members[-1].column.label)}"
    one = f"set {file.setting('column')} to one label, in quotes."
    if axis.name == "date":
        if numbers[0] < 1000 and not _TIME_WORD.search(first.column.label):
            remedy = f"Write them as dates or as `year 0.5`, or {one}"
            raise file.error(f"{labels} do not look like times. {remedy}", file.header_line)
    elif numbers[-1] < 1000 or numbers[-1] - numbers[0] < _CLOSEST_STATIONS * (numbers.size - 1):
        raise file.error(
            f"{labels} could be distances, or the numbers of gates or stakes. If they are "
            f"distances, set {file.setting('x_unit')}. Otherwise {one}",
            file.header_line,
        )
