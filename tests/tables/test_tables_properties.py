"""Any content in any spelling gives the same bits, and no text gives a traceback."""

import contextlib
import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpiglacier.config.source import Source
from mpiglacier.dates import decimal_year
from mpiglacier.errors import InputError
from mpiglacier.tables.table import read_table

quick = settings(derandomize=True, deadline=None, database=None, max_examples=150)

ROWS = st.lists(
    st.tuples(
        st.dates(dt.date(1900, 1, 1), dt.date(2100, 1, 1)),
        st.decimals(-900, 400_000, places=1),
        st.decimals(0, 3000, places=2),
    ),
    min_size=1,
    max_size=12,
)

FRAGMENTS = [
    *("x", "bed", "date", "year", "month", "day", "doy", "sigma", "km", "(m)", "Total", "Jul"),
    *("0", "1", "13", "2007", "-9999", "1e308", "20070701", "2007-07-01", "3/4/2005", "12:30"),
    *(",", ",", ";", "\t", " ", "\n", "\n", '"', "#", ".", "-", "NaN", "²", "|", "\x0c", "\xa0"),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


@quick
@given(
    rows=ROWS,
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "    "]),
    mark=st.sampled_from(".,"),
    date_form=st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%d %b %Y", "%Y/%m/%d"]),
    in_km=st.booleans(),
    title=st.sampled_from(["", "Helheim 2007\n\n", "# date, x and surface\n"]),
    order=st.permutations(range(4)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_spelling_does_not_change_the_bits(
    path, rows, separator, mark, date_form, in_km, title, order, encoding
):
    def number(value):
        text = f"{value:f}".replace(".", mark)
        return f'"{text}"' if mark in separator else text

    table = [["Date", "x_km" if in_km else "x_m", "SURFACE", "kilde"]]
    for date, x, surface in rows:
        x_text = number(x.scaleb(-3) if in_km else x)
        table.append([date.strftime(date_form), x_text, number(surface), "Grønland"])
    lines = [separator.join(row[position] for position in order) for row in table]
    path.write_text(title + "\n".join(lines), encoding=encoding)

    source = Source(file=path, date_order="day-first")
    read = read_table(source, "surface", key="k", x="required", time="required")
    expected = sorted((decimal_year(date), float(x), float(value)) for date, x, value in rows)
    assert list(zip(read.year, read.x, read.value, strict=True)) == expected


@quick
@given(
    header=st.sampled_from(["", "x,bed\n", "date x bed\n", "year;month;x;bed_km\n1;"]),
    fragments=st.lists(st.sampled_from(FRAGMENTS), max_size=30),
    columns=st.sampled_from([{}, {"x_column": 1, "column": 2}, {"time_column": 1, "column": 2}]),
)
def test_any_text_is_read_or_refused(path, header, fragments, columns):
    path.write_text(header + "".join(fragments), encoding="utf-8")
    with contextlib.suppress(InputError):
        table = read_table(
            Source(file=path, **columns), "bed", key="k", x="optional", time="optional"
        )
        assert len(table.value) == len(set(table.line))
