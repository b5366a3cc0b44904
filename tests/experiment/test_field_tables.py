"""Configs that read the field's own products. Their values are invented, but not their forms."""

import shutil
import sys

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Geod, Transformer

from mpiglacier import InputError, load_config
from mpiglacier.assimilation.observations import QualityFlag
from mpiglacier.dates import iso_date, years_to_days
from mpiglacier.experiment.experiment import read_experiment
from tests.support import REFERENCE, execute

CASES = REFERENCE / "cases"
POINTS = "06-point-speeds-by-lon-lat"
LINE = np.loadtxt(CASES / POINTS / "flowline.csv", delimiter=",", skiprows=1)
POINT = -44.790497, 70.000475


@pytest.fixture
def case(tmp_path, monkeypatch):
    def read(name, changes=None, files=None, config="glacier.toml"):
        shutil.copytree(CASES / name, tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)
        for file, text in (files or {}).items():
            (tmp_path / file).write_text(text, "utf-8")
        return read_experiment(load_config(config, changes))

    return read


def used(experiment):
    rows = experiment.observations[experiment.observations["flag"] == QualityFlag.PENDING]
    return [(iso_date(row["year"])[5:], row["x"], row["value"]) for row in rows]


def warned(experiment):
    return "\n".join(experiment.inputs.warnings)


def on_map(code, longitude, latitude):
    return Transformer.from_crs(4326, code, always_xy=True).transform(longitude, latitude)


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def bed_on_map(code, header="x_m,easting_m,northing_m,bed_m"):
    return table(header, LINE[:, 0], *on_map(code, LINE[:, 1], LINE[:, 2]), LINE[:, 3])


def test_speeds_by_longitude_and_latitude(case):
    experiment = case(POINTS)
    speeds = {"03-09": 3560, "05-17": 3620, "07-21": 3810, "10-04": 3640}
    assert used(experiment) == [(day, 8000, speed) for day, speed in speeds.items()]
    rows = experiment.observations
    assert_allclose(years_to_days(rows["known_year"]) - years_to_days(rows["year"]), [6, 16, 8, 15])
    assert not warned(experiment)


@pytest.mark.parametrize(
    ("labels", "cells"),
    [
        ("Latitude,Longitude", "70.000475,-44.790497"),
        ("lon,lat", "315.209503,70.000475"),
        ("Lon (°W),Lat (°N)", "44.790497,70.000475"),
        ("lng,lat", "44.790497°W,70.000475°N"),
        ("lon_deg,lat_deg", "-44.790497,70.000475"),
        ("distance,lon,lat", "7781234.5,-44.790497,70.000475"),
        ("X,Y", "-44.790497,70.000475"),
        ("x,y", "{:.1f},{:.1f}".format(*on_map(3413, *POINT))),
        ("x,y,lon,lat", "{:.6e},{:.6e},{},{}".format(*on_map(3413, *POINT), *POINT)),
        ("easting_km,northing_km", "{},{}".format(*np.divide(on_map(3413, *POINT), 1000))),
    ],
)
@pytest.mark.parametrize("bed", [None, bed_on_map(3413), bed_on_map(3413, "distance,x,y,bed")])
def test_other_coordinates_of_points_and_line(case, labels, cells, bed):
    files = {"point.csv": f"date,{labels},v\n2019-03-09,{cells},3560"}
    experiment = case(POINTS, files=files | ({"flowline.csv": bed} if bed else {}))
    assert used(experiment) == [("03-09", 8000, 3560)]


def test_a_projection_is_guessed_with_a_warning_or_else_named(case):
    def read(code, changes=None):
        points = "date,easting,northing,v\n2019-03-09,{},{},3560".format(*on_map(code, *POINT))
        return case(POINTS, changes, {"point.csv": points})

    assert "taken to be EPSG:32623" in warned(read(32623))
    with pytest.raises(InputError, match=r"no point lies within 300 m.*velocity\.crs"):
        read(3995)
    named = read(3995, {"observations.velocity.crs": 3995})
    assert (used(named), warned(named)) == ([("03-09", 8000, 3560)], "")
    with pytest.raises(InputError, match="not a known projection"):
        read(3995, {"observations.velocity.crs": "polar"})
    named = case(POINTS, {"glacier.bed.crs": "EPSG:3995"}, {"flowline.csv": bed_on_map(3995)})
    assert (used(named)[0], warned(named)) == (("03-09", 8000, 3560), "")


def test_points_are_placed_on_a_bent_line_across_the_antimeridian(case):
    earth, rng, x = Geod(ellps="WGS84"), np.random.default_rng(0), np.arange(0, 16_001, 2000)
    vertices, headings = [(179.8, -78.0)], rng.uniform(50, 130, 8)
    for heading in headings:
        vertices.append(earth.fwd(*vertices[-1], heading, 2000)[:2])
    along, aside = rng.uniform(300, 1700, 8), rng.uniform(-250, 250, 8)
    *foot, back = earth.fwd(*np.transpose(vertices[:-1]), headings, along)
    files = {
        "flowline.csv": table("x,lon,lat,bed", x, *np.transpose(vertices), LINE[:, 3]),
        "point.csv": table(
            "lon,lat,year,v", *earth.fwd(*foot, back + 90, aside)[:2], [2019.5] * 8, x[1:]
        ),
    }
    assert_allclose(case(POINTS, files=files).observations["x"], x[:-1] + along, atol=0.51)


def test_one_place_gets_one_x_however_it_is_rounded(case):
    longitudes = POINT[0] + np.array([0, 1e-5, 2e-5, 3e-5])  # They span 1.1 m.
    points = table(
        "year,lon,lat,v", [2019.1, 2019.2, 2019.3, 2019.4], longitudes, [70] * 4, [99] * 4
    )
    assert len(set(case(POINTS, files={"point.csv": points}).observations["x"])) == 1


def test_points_take_the_bed_s_shift_and_pass_its_ends(case):
    points = "year,lon,lat,v\n2019.5,-44.790497,70.000475,3560\n2019.5,-45.0026187,70.000248,2000"
    changes = {"glacier.bed.x_shift": -1000, "grid.length": 15_000}
    assert_array_equal(
        case(POINTS, changes, {"point.csv": points}).observations["x"], [-1100, 7000]
    )


def test_a_line_without_coordinates_gets_a_message_that_says_how_to_place_points(case):
    files = {"flowline.csv": "x,bed\n0,-200\n16000,-360"}
    with pytest.raises(InputError, match=r"velocity\.x\. .*bed's table.*longitude and latitude"):
        case(POINTS, files=files)
    assert used(case(POINTS, {"observations.velocity.x": 7900}, files))[0] == ("03-09", 7900, 3560)


def test_a_fault_in_the_line_s_coordinates_is_named_but_stops_no_run(case):
    files = {"flowline.csv": "x,lon,lat,bed\n0,-45,7O,-200\n16000,-44.6,70,-360"}
    assert "line 2: '7O'" in warned(case(POINTS, {"observations.velocity.x": 8000}, files))


def test_a_wide_table_of_points(case):
    points = "lon,lat,2019-03-09,2019-05-17\n-44.790497,70.000475,3560,3620\n-44.79,71,1,2"
    rows = used(case(POINTS, files={"point.csv": points}))
    assert rows == [("03-09", 8000, 3560), ("05-17", 8000, 3620)]


def test_several_places_do_not_silently_become_one(case):
    points = "year,lon,lat,v\n2019.5,-44.79,70,3560\n2019.5,-44.9,70,2800"
    experiment = case(POINTS, {"observations.velocity.x": 8000}, {"point.csv": points})
    assert "apart, but are read as one series" in warned(experiment)


def test_fronts_by_their_coordinates(case):
    points = "date,lon,lat\n2019-03-09,-44.685752,69.999953\n2019-03-09,-44.68,70.1"
    changes = {"observations.terminus": {"file": "fronts.csv", "sigma": 50}}
    experiment = case(POINTS, changes, {"fronts.csv": points})
    assert used(experiment)[:2] == [("03-09", 12_000, 12_000), ("03-09", 8000, 3560)]


def test_a_station_s_melt_holds_everywhere(case):
    files = {"melt.csv": "year,lon,lat,melt\n2019,-50,67,2\n2020,-50,67,3"}
    assert case(POINTS, {"melt.rate": "melt.csv"}, files).model.nominal["melt.rate"].tolist() == [
        [2],
        [3],
    ]


def test_atl06(case):
    with pytest.raises(InputError, match=r"'h_li' are above the ellipsoid.*surface\.geoid"):
        case("07-atl06")
    changes = {"observations.surface.geoid": 30}
    experiment = case("07-atl06", changes)
    assert used(experiment) == [("04-12", 6000, 400)] * 4 + [("07-12", 9000, 250)] * 4
    assert experiment.schedule.analyses.size == 2
    assert "off the flowline are left out (4 of 14)" in warned(experiment)
    assert "errors, down to 0.08" in warned(experiment)
    changes |= {"observations.surface.sigma_column": "none"}
    wider = case("07-atl06", changes | {"observations.surface.max_offset": 2500})
    assert (len(used(wider)), set(wider.observations["sigma"])) == (12, {5})


def test_a_plain_name_does_not_pass_an_altimeter_s_heights_for_sea_level(case):
    text = (CASES / "07-atl06" / "atl06.csv").read_text().replace("h_li", "height")
    with pytest.raises(InputError, match="above the ellipsoid"):
        case("07-atl06", files={"atl06.csv": text})
    text = "date,lon,lat,elevation\n2019-04-12,-44.842875,70.000174,400"
    assert "surface.geoid" in warned(case("07-atl06", files={"atl06.csv": text}))


@pytest.mark.parametrize(
    ("name", "file", "note"),
    [
        ("08-workbook", "fronts.xlsx", "sheet 'Fronts'"),
        ("08-workbook", "fronts.xls", "sheet 'Fronts'"),
        ("10-datenum", "fronts.csv", "MATLAB's day numbers"),
        ("10-datenum", "labelled.csv", "MATLAB's day numbers"),
    ],
)
def test_fronts_in_a_workbook_or_by_day_numbers(case, name, file, note):
    experiment = case(name, {"observations.terminus.file": file})
    fronts = {"03-10": 11_950, "06-01": 11_880, "08-21": 11_720, "11-15": 11_790}
    assert used(experiment) == [(day, x, x) for day, x in fronts.items()]
    assert note in "\n".join(experiment.inputs.notes["observations.terminus"])


def test_one_workbook_holds_the_line_and_the_points(case, tmp_path):
    book = openpyxl.Workbook()
    for name in ("point", "flowline"):
        sheet = book.create_sheet(name)
        for line in (CASES / POINTS / f"{name}.csv").read_text().splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "all.xlsx")
    changes = {"glacier.bed": "all.xlsx", "observations.velocity": "all.xlsx"}
    assert used(case(POINTS, changes)) == used(case(POINTS))


def test_wide_surfaces(case):
    experiment = case("09-wide", config="surfaces.toml")
    rows = used(experiment)
    assert (len(rows), experiment.observations.size) == (14, 15)
    heights = {day: height for day, x, height in rows if x == 6000}
    assert heights == {"01-01": 400, "05-15": 398, "09-20": 395}
    assert experiment.inputs.profile("glacier.surface", "surface")[1][2] == 400


def test_wide_speeds(case):
    rows = used(case("09-wide", config="speeds.toml"))
    assert len(rows) == 9
    assert rows[3:6] == [("07-01", 2000, 2650), ("07-01", 6000, 3450), ("07-01", 10_000, 4250)]


def test_speeds_at_one_point(case):
    with pytest.raises(InputError, match=r"as observations\.velocity\.x\b"):
        case("12-speeds-at-one-point")
    rows = used(case("12-speeds-at-one-point", {"observations.velocity.x": 8000}))
    assert rows == [("03-01", 8000, 3504), ("06-01", 8000, 3650), ("09-01", 8000, 3796)]


def test_a_stake_s_own_distance_can_be_ignored(case):
    files = {"stake.csv": "date,distance,speed\n2019-03-01,1200,3504"}
    changes = {"observations.velocity.x": 8000}
    with pytest.raises(InputError, match='x_column = "none"'):
        case("12-speeds-at-one-point", changes, files)
    changes["observations.velocity.x_column"] = "none"
    assert used(case("12-speeds-at-one-point", changes, files)) == [("03-01", 8000, 3504)]


def test_plain_tables_load_no_library_for_workbooks_or_maps():
    script = (
        "import sys, mpiglacier; from mpiglacier.experiment.experiment import read_experiment\n"
        "read_experiment(mpiglacier.load_config(sys.argv[1]))\n"
        "print(sorted({'openpyxl', 'xlrd', 'pyproj', 'scipy.spatial'} & set(sys.modules)))"
    )
    done = execute([sys.executable, "-c", script, CASES / "09-wide" / "surfaces.toml"])
    assert done.stdout == "[]\n", done.stderr
