"""The parser of dates that tables and `extract` share."""

import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpiglacier.config.source import Source
from mpiglacier.dates import iso_date
from mpiglacier.tables.date_parser import complete_date, parse_date
from mpiglacier.tables.table import read_table

FORMS = (
    *("%Y-%m-%dT%H:%M", "%Y%m%d%H%M", "%Y/%m/%d %H:%M", "%d/%m/%Y %H:%M", "%d. %m. %Y %I:%M %p"),
    *("%a %d %b %Y %H:%M", "%a %b %d %H:%M:%S %Y", "%B %d, %Y at %Hh%M", "%H:%M %d/%m/%Y"),
)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.datetimes(dt.datetime(1900, 1, 1), dt.datetime(2100, 1, 1)), st.sampled_from(FORMS))
def test_a_written_date_is_read_back(moment, form):
    moment = moment.replace(second=0, microsecond=0)
    assert parse_date(moment.strftime(form), "day-first") == moment


@pytest.mark.parametrize(
    ("text", "order"),
    [
        ("10:00 03/04/2005", None),
        ("04/13/2005 10h30", "day-first"),
        ("2016-02-05 10:00 EST", None),
        ("2016-02-05 10:00 UTC+2", None),
        ("5 February 10:00", None),
        ("2007-07-011 10:00", None),
    ],
)
def test_what_would_need_a_guess_is_refused(text, order):
    with pytest.raises(ValueError):
        parse_date(text, order)


@pytest.mark.parametrize(
    "text",
    [
        *("1994-07-00", "1994/7/0", "19940700", "1994-07-99", "1994-07-XX", "1994-07-00T00:00:00"),
        *("00/07/1994", "07/00/1994", "00.07.1994", "00Jul1994", "00-JUL-1994", "July 0, 1994"),
    ],
)
def test_an_unknown_day_is_the_middle_of_the_month(text):
    assert complete_date(text) == dt.date(1994, 7, 15)


@pytest.mark.parametrize("text", ["1985-00-00", "19859999", "00/00/1985", "1985-??-??"])
def test_an_unknown_month_is_the_middle_of_the_year(text):
    assert complete_date(text) == dt.date(1985, 7, 2)


@given(st.dates(dt.date(1900, 1, 1), dt.date(2100, 1, 1)), st.sampled_from(FORMS))
def test_a_whole_date_is_never_completed(day, form):
    assert complete_date(day.strftime(form)) is None


def test_a_table_counts_its_partial_dates(tmp_path):
    path = tmp_path / "fronts.csv"
    path.write_text("date,x\n1985-00-00,1800\n1994-07-00,1300\n1994-07-00,1350\n1999-09-14,1100\n")
    table = read_table(Source(file=path), "terminus", key="k", x="no", time="required")
    assert list(map(iso_date, table.year)) == ["1985-07-02", *["1994-07-15"] * 2, "1999-09-14"]
    assert "unknown day or month" in table.warnings[0]
    assert ": 3, such as '1985-00-00'" in table.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "date,x\n19850000,1800\n19940700,1300\n19990914,1100\n",
        "year,month,day,x\n1985,0,0,1800\n1994,7,99,1300\n1999,9,14,1100\n",
    ],
)
def test_partial_dates_as_numbers(read, text):
    table = read(text, "terminus", time="required")
    assert list(map(iso_date, table.year)) == ["1985-07-02", "1994-07-15", "1999-09-14"]
    assert "its month or year: 2" in table.warnings[0]
