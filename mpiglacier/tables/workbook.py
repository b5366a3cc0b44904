"""This module turns the sheets of an Excel workbook into text, with tabs between the cells."""

import contextlib
import datetime as dt
import hashlib
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from mpiglacier import limits
from mpiglacier.errors import InputError
from mpiglacier.tables.cell_kinds import is_value
from mpiglacier.tables.date_parser import month_number
from mpiglacier.tables.lines import COMMENT
from mpiglacier.tables.table_file import TableFile

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHEET_ROWS = 1_048_576
_SAVE = "Save the table as .xlsx or CSV."
# A script may save a formula without its result. One whose result is empty text has t="str".
_NOT_COMPUTED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell ref=["'](\w+:\w+)""")

Rows = Iterable[Sequence[Any]]


class Sheet(NamedTuple):
    name: str
    visible: bool
    rows: Callable[[], Rows]


def is_workbook(path: Path) -> bool:
    """Say whether a file begins as a workbook does, whatever its name."""
    with contextlib.suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(4) in (_ZIP, _OLD_EXCEL)
    return False


class Workbook:
    """A workbook reads a sheet only when it is asked to, and stops at the limits on its size."""

    def __init__(self, file: TableFile) -> None:
        self.file, self._cells = file, 0
        with self._library():
            self._check_bytes(file.path.stat().st_size)
            data = file.path.read_bytes()
            self.sheets = self._open_xlsx(data) if data.startswith(_ZIP) else _open_xls(data)
        self.sha256 = hashlib.sha256(data).hexdigest()

    def text(self, sheet: Sheet) -> str:
        """Return a sheet with one line for each of its rows, so that their numbers agree."""
        mark, lines, width, filled = self.file.options.decimal or ".", [], 0, 0
        with self._library():
            for row in sheet.rows():
                self._cells += len(row)
                line = "\t".join(["" if v is None else _spell(v, mark) for v in row]).rstrip("\t")
                width, filled = max(width, line.count("\t")), filled + bool(line)
                lines.append(line)
                cells = max(self._cells, (width + 1) * filled)
                if cells > limits.WORKBOOK_CELLS or len(lines) > _SHEET_ROWS:
                    raise self.file.error(
                        f"by row {len(lines):,} of sheet {sheet.name!r}, the workbook passes the "
                        f"limit of {limits.WORKBOOK_CELLS:,} cells or {_SHEET_ROWS:,} rows, empty "
                        "ones included. Copy the table alone to a new workbook, or save it as CSV."
                    )
        return "\n".join(line and _padded(line, width) for line in lines)

    @contextlib.contextmanager
    def _library(self) -> Iterator[None]:
        """A damaged file can raise any error in the libraries, and an unusual style a warning."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:
            cause = "this workbook cannot be read. It may be damaged, or have a password."
            raise self.file.error(f"{cause} {_SAVE}") from error

    def _check_bytes(self, size: int) -> None:
        if size > limits.WORKBOOK_BYTES:
            raise self.file.error(
                f"unpacked, this workbook holds at least {size:,} bytes, and the limit is "
                f"{limits.WORKBOOK_BYTES:,}. Save the table as CSV."
            )

    def _open_xlsx(self, data: bytes) -> list[Sheet]:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.namelist()
            if "[Content_Types].xml" not in parts or "xl/workbook.bin" in parts:
                cause = "this is a zip archive, or a spreadsheet such as .ods or .xlsb."
                raise self.file.error(f"{cause} Unpack an archive. {_SAVE}")
            self._check_bytes(sum(part.file_size for part in archive.infolist()))
            sheets = (archive.read(part) for part in parts if "worksheets/" in part)
            has_formulas = any(b"</f>" in xml and _NOT_COMPUTED.search(xml) for xml in sheets)

        from openpyxl import load_workbook

        load = partial(load_workbook, read_only=True, keep_links=False)
        books = [load(io.BytesIO(data), data_only=True)]
        books += [load(io.BytesIO(data))] if has_formulas else []
        return [
            Sheet(views[0].title, views[0].sheet_state == "visible", partial(_xlsx_rows, views))
            for views in zip(*(book.worksheets for book in books), strict=True)
        ]


def _xlsx_rows(views: Sequence[Any]) -> Rows:
    """Give the values. A formula that has none stands in for it, so that it is not a gap."""
    from openpyxl.utils import range_boundaries

    for view in views:
        view.reset_dimensions()  # Some programs state too small a range, which would hide rows.
    with views[0]._get_source() as xml:  # A sheet that is read row by row lists no merged cells.
        merged = [range_boundaries(cells.decode()) for cells in _MERGED.findall(xml.read())]
    rows = (
        [f if v is None else v for v, f in zip(values, more[0], strict=True)] if more else values
        for values, *more in zip(*(view.values for view in views), strict=True)
    )
    return _unmerged(rows, {(top - 1, left - 1): bottom for left, top, _, bottom in merged})


def _unmerged(rows: Rows, stops: dict[tuple[int, int], int]) -> Rows:
    """Repeat a merged number, date or month in the filled rows up to its (row, column)'s stop."""
    held: dict[int, tuple[int, Any]] = {}
    for index, row in enumerate(rows):
        held = {column: each for column, each in held.items() if index < each[0]}
        if held and any(cell not in (None, "") for cell in row):
            row = [*row, *[None] * (max(held) + 1 - len(row))]
            row = [held[column][1] if column in held else cell for column, cell in enumerate(row)]
        for column, cell in enumerate(row if stops else ()):
            if (index, column) in stops and (is_value(str(cell)) or month_number(str(cell))):
                held[column] = stops[index, column], cell
        yield row


def _open_xls(data: bytes) -> list[Sheet]:
    import xlrd

    log = io.StringIO()  # Merged cells are listed only with the formatting.
    book = xlrd.open_workbook(None, log, file_contents=data, ragged_rows=True, formatting_info=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(sheet: Any) -> Rows:
        stops = {(top, left): stop for top, stop, left, _ in sheet.merged_cells}
        return _unmerged((list(map(value, row)) for row in sheet.get_rows()), stops)

    return [Sheet(each.name, not each.visibility, partial(rows, each)) for each in book.sheets()]


def _spell(value: Any, decimal_mark: str) -> str:
    """Write a cell so that it can be read in only one way."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return (f"{text}0" if text[-4:-3] == "." else text).replace(".", decimal_mark)
    if isinstance(value, dt.date | dt.time):
        return value.isoformat().removesuffix("T00:00:00")
    return " ".join(str(value).replace('"', "″").split())


def _padded(line: str, tabs: int) -> str:
    """Give a line all its tabs. A comment's mark goes first, or a header would lose columns."""
    if line.startswith("\t") and (comment := COMMENT.match(line)):
        line = "#" + "\t" * comment[0].count("\t") + line[comment.end() :]
    return line + "\t" * (tabs - line.count("\t"))
