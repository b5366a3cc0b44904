"""Tables of one survey: a date in the file's name, times of day, and a radar's ranges."""

import pytest

from mpiglacier.config.source import Source
from mpiglacier.dates import iso_date
from mpiglacier.errors import InputError
from mpiglacier.tables.table import read_table


@pytest.fixture
def named(tmp_path):
    def read(name, text, quantity="surface", **settings):
        (tmp_path / name).write_text(text)
        source, x = Source(file=tmp_path / name, **settings), quantity != "terminus"
        return read_table(source, quantity, key="k", x="required" if x else "no", time="required")

    return read


@pytest.mark.parametrize(
    ("label", "cell", "column"),
    [
        ("site", "A", None),
        ("time (s)", "49524", None),
        ("time", "13:45:24", None),
        ("UTCTIMESOD", "49524", 1),
        ("seconds of day", "49524", 1),
    ],
)
def test_a_day_in_the_name_dates_a_profile(named, label, cell, column):
    text = f"{label},x,surface\n{cell},3000,550\n{cell},6000,400\n"
    table = named("flight_12May2019.csv", text, time_column=column)
    assert list(map(iso_date, table.year)) == ["2019-05-12"] * 2
    assert "its name's is used: 2019-05-12" in table.warnings[0]


def test_two_days_in_the_name_are_a_pair(named):
    table = named("v_20190601_20190613.csv", "x,speed\n3000,2600\n", "speed")
    assert (iso_date(table.year[0]), table.span_days[0]) == ("2019-06-07", 12)


@pytest.mark.parametrize("name", ["flight.csv", "flight_2019.csv"])
@pytest.mark.parametrize("column", [None, 1])
def test_a_time_of_day_is_no_date(named, name, column):
    with pytest.raises(InputError, match="put the day in the file's name"):
        named(name, "UTC_Seconds_Of_Day,x,surface\n49524,3000,550\n", time_column=column)


def test_a_name_does_not_date_a_series_or_outrank_a_column(named):
    with pytest.raises(InputError, match=r"k\.time_column"):
        named("f_2021-03-04.csv", "when,front\n2019.1,11950\n2019.5,11880\n", "terminus")
    assert named("s_2021-03-04.csv", "year,x,surface\n2019.5,3000,550\n").year == 2019.5


@pytest.mark.parametrize(("quantity", "heights"), [("bed", [-230, -260]), ("surface", [550, 400])])
@pytest.mark.parametrize("one", ["1", "1 ", "1."])
def test_a_radars_ranges_become_heights(read, quantity, heights, one):
    text = f"x;ELEVATION;SURFACE;BOTTOM\n3000;1080;500;{one}280,0\n6000;930;500;{one}160,0\n"
    assert read(text, quantity, geoid=30).value.tolist() == heights
    with pytest.raises(InputError, match=r"above the ellipsoid.*k\.geoid"):
        read(text, quantity)


def test_heights_beside_a_radars_own_stay(read):
    text = "x,elevation,surface,bottom\n3000,1080,550,-230\n6000,930,400,-660\n"
    assert read(text, "surface").value.tolist() == [550, 400]
