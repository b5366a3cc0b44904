"""Excel's workbooks, and the choice of a sheet."""

import datetime as dt
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from mpiglacier import limits
from mpiglacier.config.source import Source
from mpiglacier.dates import iso_date
from mpiglacier.errors import InputError
from mpiglacier.tables.table import read_table

MARCH, JUNE = dt.date(2019, 3, 10), dt.date(2019, 6, 1)
FRONTS = [["Date", "Front (km)"], [MARCH, 11.951], [JUNE, 11.88]]
SPEEDS = [["Date", "x", "Speed"], [MARCH, 2000, 2400], [JUNE, 2000, 2650]]
NOTES = [["Mapped by hand from Landsat 8"], ["Ask before you use it"]]
EXPECTED = [("2019-03-10", 11951), ("2019-06-01", 11880)]


@pytest.fixture
def save(tmp_path):
    def save(sheets, change=lambda book: None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def read(path, quantity="terminus", **settings):
    x = "no" if quantity == "terminus" else "required"
    return read_table(Source(file=path, **settings), quantity, key="k", x=x, time="required")


def fronts(path, **settings):
    table = read(path, **settings)
    return list(zip(map(iso_date, table.year), table.value, strict=True))


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet], count = re.subn(old, new, parts[sheet])
    assert count
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)


@pytest.mark.parametrize(
    "rows",
    [
        FRONTS,
        [["Fronts"], [], *([None, None, *row] for row in FRONTS)],
        [[None, "#", "Date", "Front (km)"], [None, 1, MARCH, 11.951], [None, 2, JUNE, 11.88]],
        [["Date", "Front"], [None, "km"], *FRONTS[1:]],
        [["Front\n(km)", "Remark", "Date"], [11.951, 'a\t5"\nb', MARCH], [11.88, None, JUNE]],
        [FRONTS[0], ["2019-03-10", "11.951"], [JUNE, 11.88]],
        [FRONTS[0], ["10 Mar 2019", "11,951"], ["1 Jun 2019", "11,88"]],
        [FRONTS[0], [43534, 11.951], [43617, 11.88]],
        [["Date", "Time", "Front"], [MARCH, dt.time(9), 11951], [JUNE, dt.time(23, 59), 11880]],
        [["Year", "Month", "Day", "Front"], [2019, 3, 10, 11951], [2019.0, 6.0, 1.0, 11880]],
    ],
)
def test_layouts(save, rows):
    assert fronts(save({"Sheet1": rows})) == EXPECTED


@pytest.mark.parametrize(
    ("rows", "ranges"),
    [
        (
            [["Front", "Day", "Month", "Year"], [11951, 10, 3, 2019], [11880, 1, 6]],
            ["D2:D3"],
        ),
        (
            [
                ["Year", "Month", "Day", "Front"],
                [None] * 3 + ["km"],
                [2019, "March", 9, "n/a"],
                [None, None, 10, 11.951],
                [None, "June", 1, 11.88],
            ],
            ["A1:A2", "B1:B2", "C1:C2", "A3:A5", "B3:B4"],
        ),
        (
            [["Year", "Month", "Day", "Front"], [2019, 3, 10, 11951], [], [None, 6, 1, 11880]],
            ["A2:A4", "B2:B3", "C2:C3", "D2:D3"],
        ),
    ],
)
def test_a_merged_cell_holds_for_each_of_its_rows(save, rows, ranges):
    path = save({"a": rows}, lambda book: list(map(book["a"].merge_cells, ranges)))
    assert [front for front in fronts(path) if np.isfinite(front[1])] == EXPECTED


def test_a_mac_s_dates(save):
    path = save({"a": FRONTS}, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))
    assert fronts(path) == EXPECTED


def test_a_number_keeps_its_value_beside_text_with_a_decimal_comma(save):
    path = save({"a": [FRONTS[0], [MARCH, 11.951], [JUNE, "11,88"]]})
    with pytest.raises(InputError, match=r"sheet 'a', row 3.*k\.decimal"):
        read(path)
    assert fronts(path, decimal=",") == EXPECTED


def test_a_range_that_is_stated_too_small_hides_no_row(save):
    rewrite(path := save({"a": FRONTS}), b"A1:B3", b"A1:B2")
    assert fronts(path) == EXPECTED


def test_formulas_give_their_results_and_are_never_taken_for_gaps(save):
    path = save({"a": [*FRONTS[:2], [JUNE, "=B2-0.071"]]})
    with pytest.raises(InputError, match=r"row 3: '=B2-0\.071'"):
        read(path)
    rewrite(path, rb"</f><v ?/>|</f><v></v>", b"</f><v>11.88</v>")
    assert fronts(path) == EXPECTED


def test_a_wide_sheet(save):
    path = save({"a": [[None, MARCH, JUNE], [2000, 600, "#N/A"], [6000, None, 398.5]]})
    assert_array_equal(read(path, "surface").value, [600, np.nan, np.nan, 398.5])


@pytest.mark.parametrize(
    "sheets",
    [
        {"Read me": NOTES, "Data": FRONTS, "Empty": []},
        {"Velocities": SPEEDS, "Front positions": FRONTS},
        {"Speed": SPEEDS, "Sheet2": FRONTS},
    ],
)
def test_the_sheet_is_found(save, sheets):
    assert fronts(path := save(sheets)) == EXPECTED
    assert read(path).warnings == ()


def test_a_hidden_sheet_is_read_only_on_request(save):
    path = save(
        {"old": SPEEDS, "new": FRONTS}, lambda b: setattr(b["old"], "sheet_state", "hidden")
    )
    assert fronts(path) == EXPECTED
    assert read(path, "speed", sheet="old").value.tolist() == [2400, 2650]


def test_sheets_that_could_each_be_meant_need_the_key(save):
    path = save({"2018": [FRONTS[0], [MARCH, 12.5]], "2019": FRONTS})
    with pytest.raises(InputError, match=r"'2018', '2019' could each be meant.*k\.sheet"):
        read(path)
    assert all(fronts(path, sheet=sheet) == EXPECTED for sheet in ("2019", 2019, 2))
    with pytest.raises(InputError, match=r"no such sheet.*'2018', '2019'"):
        read(path, sheet="Fronts")


def test_another_quantity_s_sheet_does_not_stand_in(save):
    path = save({"Speeds": SPEEDS, "Fronts": [["Date", "Length"], *FRONTS[1:]]})
    with pytest.raises(InputError, match=r"sheet 'Fronts', row 1: no column.*k\.sheet"):
        read(path)


def test_other_archives_and_damaged_workbooks_are_refused(save):
    path = save({"a": FRONTS})
    rewrite(path, b"</sheetData>", b"")
    for data in (path.read_bytes(), path.read_bytes()[:900], b"\xd0\xcf\x11\xe0" + bytes(600)):
        path.write_bytes(data)
        with pytest.raises(InputError, match="cannot be read"):
            read(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(InputError, match=r"\.ods"):
        read(path)


def test_a_workbook_that_unpacks_too_large_is_refused(save, monkeypatch):
    rewrite(path := save({"a": FRONTS}), b"<sheetData>", b"<sheetData>" + b" " * 200_000)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 100_000)
    assert path.stat().st_size < 10_000
    with pytest.raises(InputError, match="the limit is 100,000"):
        read(path)


def test_a_stray_cell_far_away_counts_only_with_the_filled_rows(save, monkeypatch):
    path = save({"a": FRONTS}, lambda book: book["a"].cell(1, 16_384, "note"))
    assert fronts(path) == EXPECTED
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 40_000)
    with pytest.raises(InputError, match=r"row 3 of sheet 'a'.*40,000 cells"):
        read(path)
