"""Tables with a column for each date, or for each distance."""

import datetime as dt
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from mpiglacier import limits
from mpiglacier.config.source import Source
from mpiglacier.dates import iso_date
from mpiglacier.errors import InputError
from mpiglacier.tables.table import read_table

ROWS = [
    ("2019-03-01", 2000, 730),
    ("2019-03-01", 6000, 365),
    ("2019-07-13", 2000, 1460),
    ("2019-07-13", 6000, 1095),
]
BY_DATE = "2000,730,1460\n6000,365,1095\n"
BY_X = "2019-03-01,730,365\n2019-07-13,1460,1095\n"
BY_X_DAILY = "2019-03-01,2,1\n2019-07-13,4,3\n"


def rows(table):
    return list(zip(map(iso_date, table.year), table.x, table.value, strict=True))


@pytest.mark.parametrize("quantity", ["surface", "speed"])
@pytest.mark.parametrize(
    "text",
    [
        "distance (m),2019-03-01,2019-07-13\n" + BY_DATE,
        ",2019-03-01,2019-07-13\n" + BY_DATE,
        "date,2019-03-01,2019-07-13\n" + BY_DATE,
        "x \\ date,2019-03-01,2019-07-13\n" + BY_DATE,
        "x,20190301,20190713\n" + BY_DATE,
        ",20190301,20190713\n" + BY_DATE,
        "x,01/03/2019,13/07/2019\n" + BY_DATE,
        "x,1 Mar 2019,13 Jul 2019\n" + BY_DATE,
        "x,X2019.03.01,X2019.07.13\n" + BY_DATE,
        "x,x2019_03_01,x2019_07_13\n" + BY_DATE,
        "x,2019-03-01 00:00:00,2019-07-13T14:12:31.000Z\n" + BY_DATE,
        "x,2019.162,2019.53\n" + BY_DATE,
        "x,value_2019-03-01,value_2019-07-13\n" + BY_DATE,
        "Helheim\n\nx,2019-03-01,2019-07-13\n" + BY_DATE,
        "Distance,Value,\n,2019-03-01,2019-07-13\n" + BY_DATE,
        "km,2019-07-13,2019-03-01\n6,1095,365\n2,1460,730\n",
        "x_km;2019-03-01;2019-07-13\n2,0;730,0;1460\n6,0;365;1095\n",
        "x (km)  2019-03-01  2019-07-13\n2  730  1460\n6  365  1095\n",
        "stake,x,bed,2019-03-01,2019-07-13\nA,2000,-5,730,1460\nB,6000,-9,365,1095\n",
        "2019-03-01,2019-07-13,x\n730,1460,2000\n365,1095,6000\n",
        "date,2000,6000\n" + BY_X,
        ",2000,6000\n" + BY_X,
        "x,2000,6000\n" + BY_X,
        "date/x (km),2,6\n" + BY_X,
        "date,2000.0,6000.0\n" + BY_X,
        "date,2 km,6 km\n" + BY_X,
        "date,2km,6km\n" + BY_X,
        "date,km 2,km 6\n" + BY_X,
        "date,2000 m,6000 m\n" + BY_X,
        "date,x=2000,x=6000\n" + BY_X,
        "date,x = 2.0 km,x = 6.0 km\n" + BY_X,
        "date,value (2 km),value (6 km)\n" + BY_X,
        "date,value (x=2000),value (x=6000)\n" + BY_X,
        "days since 2019-03-01,2000,6000\n0,730,365\n134,1460,1095\n",
        "x,value (2019-03-01),value (2019-07-13)\n" + BY_DATE,
        "date,X2000,X6000\n" + BY_X,
        "date,x_2000_m,x_6000_m\n" + BY_X,
        "date,value_2km,value_6km\n" + BY_X,
        "Date,Distance (km),\n,2,6\n" + BY_X,
        "year,month,day,2000,6000\n" + BY_X.replace("-", ","),
        "datenum,2000,6000\n737485,730,365\n737619,1460,1095\n",
        "date,sensor,6000,2000\n2019-03-01,S1,365,730\n2019-07-13,L8,1095,1460\n",
    ],
)
def test_either_way_round(read, text, quantity):
    table = read(text, quantity, time="required")
    assert (rows(table), table.warnings) == (ROWS, ())


@pytest.mark.parametrize(
    "header",
    [
        "date,v_2000m (m/day),v_6000m (m/day)",
        "date,speed at 2 km [m d-1],speed at 6 km [m d-1]",
        "date,2000 (m/d),6000 (m/d)",
        "date,v_2000_m_per_day,v_6000_m_per_day",
        "date,2000,6000\n,m/day,m/day",
        "speed (m/day),2000,6000",
        "Speeds in m/day\ndate,2000,6000",
        "Date,Speed (m/day),\n,2000,6000",
    ],
)
def test_the_unit_is_found_wherever_it_stands(read, header):
    assert rows(read(f"{header}\n{BY_X_DAILY}", "speed", x="optional", time="required")) == ROWS


def test_each_stem_is_its_own_quantity(read):
    text = (
        "x,z_2019-03-01,v_2019-03-01,v_err_2019-07-13,v_2019-07-13\n"
        "2000,500,730,7,1460\n6000,400,365,9,1095\n"
    )
    speeds = read(text, "speed", time="required")
    assert (rows(speeds), speeds.warnings) == (ROWS, ())
    assert_array_equal(speeds.sigma, [np.nan, np.nan, 7, 9])
    assert speeds.line.tolist() == [2, 3, 2, 3]
    assert read(text, "surface", time="required").value.tolist() == [500, 400]


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        ("date,2,6\n" + BY_X, "gates or stakes.*k.x_unit", {"x_unit": "km"}),
        ("x,h_2019-03-01,h_2019-07-13\n" + BY_DATE, "'h' for each date.*k.column", {"column": "h"}),
        ("site,2019-03-01,2019-07-13\n" + BY_DATE, "k.x_column", {"x_column": "site"}),
        (",2000,6000\n2019.162,730,365\n2019.53,1460,1095\n", "both numbers", {"time_column": 1}),
        ("x,h_li_2019-03-01,h_li_2019-07-13\n" + BY_DATE, "ellipsoid.*k.geoid", {"geoid": 0}),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(read, text, message, remedy):
    with pytest.raises(InputError, match=message):
        read(text, "surface", time="required")
    assert rows(read(text, "surface", time="required", **remedy)) == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,z_250m\n2019-03-01,730\n", "no column is known to hold the surface"),
        ("date,distance,z_2000,z_6000\n2019-03-01,0,730,365\n", "not plainly a wide one"),
        ("x,1,2\n" + BY_DATE, "do not look like times"),
        ("x,2019-02-30,2019-07-13\n" + BY_DATE, "line 1: '2019-02-30' in the header"),
        ("x,03/04/2019,05/04/2019\n" + BY_DATE, "k.date_order"),
        ("x,2019-03-01,2019-07-13\n2000,730,1460\n6000,365,1o95\n", "line 3: '1o95'"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "surface", time="required")


@pytest.mark.parametrize("label", ["2019-07-13b", "July 13", ""])
def test_a_column_that_is_labelled_otherwise_is_not_lost_silently(read, label):
    (warning,) = read(f"x,2019-03-01,{label}\n{BY_DATE}", "surface").warnings
    assert f"column {repr(label) if label else 3} is not labelled like the others" in warning


@pytest.mark.parametrize("label", ["", "NaN", "n/a", "#N/A", "z_nan"])
@pytest.mark.parametrize("position", [2, 3, 4])
@pytest.mark.parametrize("first", ["500", "", "NaN"])
@pytest.mark.parametrize("by_date", [True, False])
def test_a_column_with_no_label_is_not_lost_silently(read, label, position, first, by_date):
    text = "x,2019-03-01,2019-07-13\n" + BY_DATE if by_date else "date,2000,6000\n" + BY_X
    lines = [line.split(",") for line in text.split()]
    for line, cell in zip(lines, (label, first, "510"), strict=True):
        line.insert(position - 1, cell)
    table = read("\n".join(map(",".join, lines)), "surface", time="required")
    (warning,) = table.warnings
    assert rows(table) == ROWS
    assert re.search(rf"is not labelled like the others.* position {position}\b", warning)


@pytest.mark.parametrize(("first", "lost"), [((2000, 6000, 7, 9), 1), ((0, 1, 2000, 6000), 0)])
@pytest.mark.parametrize("label", ["", "NaN"])
def test_the_first_of_two_unlabelled_columns_is_x_unless_it_counts(read, first, lost, label):
    text = ",{},2019-03-01,2019-07-13\n{},{},730,1460\n{},{},365,1095\n"
    table = read(text.format(label, *(first[i] for i in (0, 2, 1, 3))), "surface")
    assert (rows(table), len(table.warnings)) == (ROWS, lost)


def test_each_lost_column_is_named_but_no_empty_one(read):
    text = ",x,2019-03-01,NaN,lost,2019-07-13,\n0,2000,730,1,2,1460,\n1,6000,365,3,4,1095,\n"
    table = read(text, "surface", time="required")
    assert rows(table) == ROWS
    assert [re.findall("position (.)", warning) for warning in table.warnings] == [["4"], ["5"]]


def test_rows_that_have_no_distances_do_not_become_one_series(read):
    with pytest.raises(InputError, match=r"k\.x_column"):
        read("site,2019-03-01,2019-07-13\n" + BY_DATE, "melt", x="optional")


@pytest.mark.parametrize(
    "text",
    [
        ",x,speed\n0,2000,\n1,6000,365",
        "speed,,x\n,0,2000\n365,1,6000",
        "speed,x,\n,2000,3000\n365,6000,1",
    ],
)
def test_a_first_row_with_a_gap_is_not_a_header(read, text):
    assert_array_equal(read(text, "speed").value, [np.nan, 365])


def test_a_table_on_its_side(read):
    text = "date,2019-03-10,2019-06-01\nFront (km),11.95,11.88\nsigma (m),20,30\n"
    table = read(text, "terminus")
    assert list(map(iso_date, table.year)) == ["2019-03-10", "2019-06-01"]
    assert (table.value.tolist(), table.sigma.tolist()) == ([11_950, 11_880], [20, 30])
    assert read("x,0,2000,4000\nbed,-200,-220,-240").value.tolist() == [-200, -220, -240]
    with pytest.raises(InputError, match="column 4: 'inf'"):
        read("x,0,2000,4000,6000\nbed,-200,-220,inf,-260")


def test_numbered_gates_are_not_distances(read):
    text = "Date,3,4,7\n2019-03-01,25.8,5.5,0.2\n"
    with pytest.raises(InputError, match=r"numbers of gates.*k\.column"):
        read(text, "discharge", x="optional")
    assert read(text, "discharge", x="optional", column="3").value == 25.8
    assert "position" in read(text, "discharge", x="optional", column=3).warnings[0]


def test_too_many_cells_or_columns_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "WIDE_CELLS", 3)
    with pytest.raises(InputError, match="4 cells, and the limit is 3"):
        read("date,2000,6000\n" + BY_X, "speed")
    monkeypatch.setattr(limits, "TABLE_COLUMNS", 2)
    with pytest.raises(InputError, match="3 columns, and the limit is 2"):
        read("date,2000,6000\n" + BY_X, "speed")


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.lists(
        st.dates(dt.date(1980, 1, 1), dt.date(2030, 1, 1)), min_size=1, max_size=5, unique=True
    ),
    st.lists(
        st.integers(-50, 200).filter(lambda n: abs(n) > 9), min_size=1, max_size=5, unique=True
    ),
    st.sampled_from(",;\t "),
    st.integers(0, 99),
)
def test_wide_and_long_tables_agree(tmp_path_factory, dates, places, separator, seed):
    path, x = tmp_path_factory.mktemp("wide") / "t.txt", [100 * place for place in places]
    values = np.random.default_rng(seed).uniform(60, 9000, (len(dates), len(x))).round(1)
    cells = [(d, x[j], values[i, j]) for i, d in enumerate(dates) for j in range(len(x))]
    for table in (
        [("date", *x), *zip(dates, *values.T, strict=True)],
        [("x", *dates), *zip(x, *values, strict=True)],
    ):
        path.write_text("\n".join(separator.join(map(str, row)) for row in table))
        got = read_table(Source(file=path), "speed", key="k", x="required", time="required")
        assert rows(got) == sorted((str(date), *rest) for date, *rest in cells)
