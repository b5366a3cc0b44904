"""This module opens a file, and finds in it the table and the columns that a caller wants."""

import re
from contextlib import suppress
from typing import NamedTuple

from mpiglacier.errors import InputError
from mpiglacier.tables.cells import Cells, cut_columns
from mpiglacier.tables.columns import Column, ColumnFinder, Request, Roles
from mpiglacier.tables.layout import find_layout
from mpiglacier.tables.numbers import find_decimal_mark
from mpiglacier.tables.quantities import QUANTITIES
from mpiglacier.tables.separators import TABS, Separator
from mpiglacier.tables.surveys import Survey
from mpiglacier.tables.table_file import TableFile, quoted
from mpiglacier.tables.text import read_text
from mpiglacier.tables.units import words
from mpiglacier.tables.wide import Wide, find_wide
from mpiglacier.tables.wide_header import turned_text, with_wide_header
from mpiglacier.tables.workbook import Sheet, Workbook, is_workbook

_MOST_LISTED = 20


class OpenTable(NamedTuple):
    """An open table has its columns chosen, but none of its cells read."""

    finder: ColumnFinder
    roles: Roles
    wide: Wide | None
    sha256: str
    survey: Survey | None = None  # It dates a table that has no times.

    def cut(self, columns: list[Column]) -> dict[Column, Cells]:
        """Cut out some columns' cells, and give them the table's decimal mark."""
        layout, file = self.finder.layout, self.finder.file
        if self.wide:
            cut = self.wide.cut(columns, self.roles.value[0])
        else:
            cut = cut_columns(layout, columns, file)
        mark = find_decimal_mark(cut, layout.separator)
        file.note("decimal point" if mark == "." else "decimal comma")
        return {each.column: each._replace(decimal_mark=mark) for each in cut}


def open_table(file: TableFile, request: Request) -> OpenTable:
    """Open a text file, or the right sheet of a workbook."""
    if is_workbook(file.path):
        return _open_workbook(Workbook(file), request)
    text = read_text(file.path, file.options.encoding)
    if file.options.sheet is not None:
        file.warn(f"{file.setting('sheet')} is unused, for this file is not a workbook.")
    file.note(f"encoding {text.encoding}")
    return _open_text(text.content, None, file, request, text.sha256)


def _open_text(
    content: str, separator: Separator | None, file: TableFile, request: Request, sha256: str
) -> OpenTable:
    """A table is read as a wide one only if it cannot be read with one value in each row."""
    layout = find_layout(content, file, separator)
    if file.options.column is None and (turned := turned_text(layout)):
        file.turned, file.warnings = True, []
        file.notes[1:] = ["the labels run down the first column, so the table is turned"]
        layout = find_layout(turned, file, TABS)
    if request.time != "no" and request.quantity != "terminus":
        layout = with_wide_header(layout, file)
    finder = ColumnFinder(layout, file)
    try:
        return OpenTable(finder, finder.choose(request), None, sha256)
    except InputError:
        could_be_wide = "no" not in (request.x, request.time)
        if not (could_be_wide and (wide := find_wide(finder, request.quantity))):
            if request.time == "required" and (survey := finder.named_day()):
                with suppress(InputError):
                    roles = finder.choose(request._replace(time="optional"))
                    if roles.x or roles.place or len(layout.rows.text) == 1:
                        file.warn(f"its rows have no dates, so its name's is used: {survey.date}.")
                        return OpenTable(finder, roles, None, sha256, survey)
            raise
    finder.columns = wide.columns
    if len(layout.rows.text) > 1:
        request = request._replace(x="required")  # Otherwise its rows would become one series.
    return OpenTable(finder, finder.choose(request), wide, sha256)


def _open_workbook(book: Workbook, request: Request) -> OpenTable:
    """Open the sheet that is asked for, or else the only one that has the columns."""
    file, asked = book.file, book.file.options.sheet
    sheets = _likely_sheets(book, request.quantity) if asked is None else [_as_asked(book, asked)]
    tables, faults = [], []
    for sheet in sheets:
        own = TableFile(file.path, file.options, file.key, sheet.name)
        own.note(f"sheet {quoted(sheet.name)}")
        content = book.text(sheet)
        try:
            tables.append(_open_text(content, TABS, own, request, book.sha256))
        except InputError as error:
            faults.append((content.count("\t"), str(error)))
    choose = f"Choose with {file.setting('sheet')}."
    if len(tables) > 1:
        fitting = _listed([table.finder.file.sheet or "" for table in tables])
        raise file.error(f"the sheets {fitting} could each be meant. {choose}")
    if not tables:
        fault = max(faults)[1] if faults else str(file.error("there is no sheet to be seen."))
        others = f" The sheets are {_listed([sheet.name for sheet in book.sheets])}. {choose}"
        raise InputError(fault + others * (asked is None and len(book.sheets) > 1))
    chosen = tables[0].finder.file
    if any(size >= tables[0].finder.layout.rows.number.size for size, _ in faults):
        chosen.warn(f"no other sheet has the usual columns, so this one is read. {choose}")
    return tables[0]


def _likely_sheets(book: Workbook, quantity: str) -> list[Sheet]:
    """Pass over hidden sheets, and those that are named for some other quantity.

    A width is the exception, since it is usually listed with the bed.
    """

    def named_for(sheet: Sheet) -> set[str]:
        title = {re.sub(r"ies$", "y", word) for word in words(sheet.name) if len(word) > 2}
        title |= {word.removesuffix("s") for word in title} | {"".join(words(sheet.name))}
        named = {name for name, each in QUANTITIES.items() if title.intersection(each.names)}
        return named | {"width"} if "bed" in named else named

    visible = [sheet for sheet in book.sheets if sheet.visible]
    return [each for each in visible if quantity in (named_for(each) or {quantity})] or visible


def _as_asked(book: Workbook, asked: str | int) -> Sheet:
    for sheet in book.sheets:
        if sheet.name.strip().casefold() == str(asked).strip().casefold():
            return sheet
    if str(asked) in map(str, range(1, len(book.sheets) + 1)):
        return book.sheets[int(asked) - 1]
    raise book.file.error(
        f"{book.file.setting('sheet')} is {asked!r}, but there is no such sheet. "
        f"The sheets are {_listed([sheet.name for sheet in book.sheets])}."
    )


def _listed(sheets: list[str]) -> str:
    return ", ".join(map(quoted, sheets[:_MOST_LISTED]))
