"""`extract` on small files that have the forms of the field's products, with invented values.

They share one glacier, whose cliff is at x = 12,000 m.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import mpiglacier
from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.cli.extract import extract
from mpiglacier.config.loading import load_config
from mpiglacier.dates import iso_date
from mpiglacier.errors import InputError
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.experiment.random_streams import TRUTH
from tests.prepare.scene import config, table
from tests.support import REFERENCE

BASE = "--bed bed.tif --surface surface_*.tif"


@pytest.fixture
def case(here, no_picture, capsys):
    def run(number, options):
        shutil.copytree(next(REFERENCE.glob(f"cases/{number}-*")), here, dirs_exist_ok=True)
        words = [str(next(Path().glob(word), word)) for word in options.split()]
        extract.main(["centreline.csv", *words], standalone_mode=False)
        return capsys.readouterr()

    return run


def experiment():
    return read_experiment(load_config("glacier/glacier.toml"))


def to_assimilate(kind):
    rows = experiment().observations
    return ((rows["kind"] == kind) & (rows["flag"] == QualityFlag.PENDING)).sum()


def at_6000(name):
    rows = table(name)
    return {row[0]: row[2] for row in rows[rows["x_m"] == 6_000].tolist()}


def test_zeros_are_gaps_and_nothing_is_drawn_across_the_cliff(case):
    assert "zero were taken for gaps" in case("01", f"{BASE} --speed speed_*").err
    rows = table("velocity")
    assert rows["x_m"].tolist() == [*range(600, 3_801, 100), *range(5_200, 12_001, 100)]
    assert rows["speed_m_per_yr"] == pytest.approx(2_000 + 0.2 * rows["x_m"], abs=0.1)
    assert "span_days" not in rows.dtype.names
    assert config()["flow"]["inflow_speed"] == 2_120
    assert table("surface")[-1].tolist() == ("2019-01-01", 12_000, 100)


@pytest.mark.parametrize(("release", "start"), [("2021", "2007-07-02"), ("2017", "2008-08-10")])
def test_a_release_date_does_not_date_the_surface(case, release, start):
    case("02", f"--bed BedMachineGreenland-{release}*.nc --fronts fronts.geojson")
    assert str(config()["time"]["start"]) == start
    assert ("date" in table("surface").dtype.names) == (release == "2021")
    assert to_assimilate(Kind.TERMINUS) == 4


def test_fronts_before_the_start_are_counted(case):
    told = case("02", "--bed BedMachineGreenland-2017-09-20.nc@2015-01-01 --fronts fronts.geojson")
    assert "2 of the 4 fronts, which are earlier" in told.err


@pytest.mark.parametrize(
    ("options", "height"),
    [("--geoid Bed*.nc", 400), ("", 400), ("--firn 0", 418), ("--geoid -20 --firn 10", 408)],
)
def test_firn_air_is_taken_off_a_dem(case, options, height):
    surfaces = "--surface BedMachineAntarctica.nc@2015-01-01 --surface dem_2016-01-10.tif"
    told = case("03", f"--bed Bed*.nc {surfaces} {options}")
    assert at_6000("surface") == {"2015-01-01": 400, "2016-01-10": height}
    assert (f"{418 - height} m of firn air" in told.out) == (height < 418)


def test_fronts_with_an_unknown_month_or_day(case):
    assert "month or year: 2." in case("04", f"{BASE} --fronts termini.shp").err
    assert table("terminus").tolist() == [
        *[("1984-08-05", 12_000), ("1985-07-02", 11_800)],
        *[("1994-07-15", 11_300), ("1999-09-14", 11_000)],
    ]


def test_image_pairs_are_dated_by_their_record(case):
    case("05", f"{BASE} --speed pair_a.nc --speed LC08*.nc")
    assert at_6000("velocity") == {"2019-06-11": 3_200, "2019-08-14": 3_500}
    assert set(table("velocity")["span_days"]) == {16}
    assert to_assimilate(Kind.VELOCITY) > 0


def test_annual_mosaics_stand_for_the_middle_of_their_year(case):
    case("11", f"{BASE} --speed GRE_G0120_2018.nc --speed mosaic.nc")
    assert at_6000("velocity") == {"2017-07-02": 3_100, "2018-07-02": 3_200}
    assert "span_days" not in table("velocity").dtype.names


def test_a_bed_as_a_table_and_the_width_of_the_fronts(case):
    case("13", "--bed bed.csv --surface surface_*.tif --fronts fronts.geojson")
    rows = table("flowline")
    assert rows["x_m"].tolist() == list(range(0, 16_001, 100))
    assert rows["bed_m"] == pytest.approx(-200 - 0.01 * rows["x_m"])
    assert table("terminus")["x_m"].tolist() == [12_000, 12_900, 13_400, 11_800]
    assert experiment().model.nominal["glacier.width"] == pytest.approx(2_000, abs=1)


def test_a_short_bed_is_named_and_the_centreline_is_not_blamed(case):
    told = case("13", "--bed short_bed.tif --surface surface_*.tif --fronts fronts.geojson").err
    assert "ends at x = 12,400 m, short of 2 of the 4 fronts, which reach 13,400 m" in told
    assert "centreline" not in told


@pytest.mark.parametrize(("option", "end"), [("", 12_000), ("--keep-melange", 14_400)])
def test_the_surface_and_the_first_front_end_at_the_cliff(case, option, end):
    assert ("taken for mélange" in case("14", f"{BASE} {option}").err) == (not option)
    assert table("surface")["x_m"][-1] == end
    model = experiment().model
    thickness, terminus = model.first_profile(model.setup(TRUTH, None), None)
    assert terminus == end
    assert np.interp(12_000, model.nodes, thickness) == pytest.approx(420, abs=1)


@pytest.mark.parametrize("floating", [True, False])
def test_a_surfaces_table_loses_its_melange_unless_the_front_is_given(floating):
    config = load_config(
        REFERENCE / "cases/14-melange/glacier.toml", {"glacier.floating": floating}
    )
    assert 12_000 <= mpiglacier.Glacier(config).profile.terminus <= 12_200
    assert "taken for mélange" in read_experiment(config).inputs.warnings[0]
    tongue = config.replace({"glacier.floating": True, "glacier.terminus": 14_000})
    assert mpiglacier.Glacier(tongue).profile.terminus == 14_000


def spans():
    return set(table("velocity")["span_days"])


def bed_at_6000():
    rows = table("flowline")
    return rows["bed_m"][rows["x_m"] == 6_000].item()


def test_a_grid_mapping_with_no_code_is_the_projection(case):
    assert "projection" not in case("17", f"{BASE} --speed IV_*").err
    assert at_6000("velocity") == {"2019-06-13": pytest.approx(3_200, abs=0.5)}
    assert spans() == {24}


def test_time_bounds_give_each_map_its_span(case):
    case("18", f"{BASE} --speed series.nc")
    assert at_6000("velocity") == {"2019-06-13": 3_200, "2019-06-25": 3_520}
    assert spans() == {24}


def test_june_31_ends_a_year(case):
    case("19", f"{BASE} --speed vel_*")
    assert (at_6000("velocity"), spans()) == ({"2015-12-30": 3_200}, {365})


@pytest.mark.parametrize("cycles", ["0314_100m_002_02", "0328_100m_005_01"])
@pytest.mark.parametrize("part", ["", ":h"])
def test_atl14_is_a_surface_of_its_epoch(case, cycles, part):
    case("20", f"--bed bed.tif --surface ATL14_GL_{cycles}.nc{part} --geoid 30")
    assert at_6000("surface") == {"2020-01-01": 400}


@pytest.mark.parametrize("part", ["", ":BOTTOM"])
def test_a_radars_ranges_are_taken_from_its_height(case, part):
    options = f"--bed Data_20150421_01.csv{part} --surface surface_*"
    with pytest.raises(InputError, match=r"above the ellipsoid.*--geoid"):
        case("21", options)
    case("21", f"{options} --geoid 30")
    assert bed_at_6000() == -260


def test_a_raster_of_errors_is_left_out(case):
    told = case("22", f"{BASE} --speed *_v.tif --speed *_v_error.tif").err
    assert "v_error.tif: this is named as a map of errors or counts, so it was left out" in told
    assert at_6000("velocity") == {"2018-07-02": 3_200}


@pytest.mark.parametrize("part", ["", ":vv", ":VelocityMap", ":VelocityMap.vv"])
def test_a_dimension_of_bands(case, part):
    case("23", f"{BASE} --speed subset.nc{part}")
    assert at_6000("velocity") == {"2019-06-16": 3_200, "2019-07-16": 3_520}
    assert spans() == {30}


@pytest.mark.parametrize("changes", [{}, {"observations.surface.time_column": 1}])
def test_a_flight_is_dated_by_its_name(changes):
    config = load_config(REFERENCE / "cases/24-date-in-file-name/glacier.toml", changes)
    rows = read_experiment(config).observations
    assert list(map(iso_date, rows["year"])) == ["2019-05-12"] * 3
    assert rows["x"] == pytest.approx([3_000, 6_000, 9_000], abs=1)
    assert rows["value"].tolist() == [550, 400, 250]


def test_an_outline_is_as_wide_as_its_fjord(case):
    case("25", f"{BASE} --fronts outline.geojson@2019-01-01")
    assert table("terminus").tolist() == [("2019-01-01", 12_000)]
    assert table("flowline")["width_m"] == pytest.approx(4_000, abs=5)


@pytest.mark.parametrize("name", ["fronts.xlsx", "fronts.xls"])
def test_a_merged_year_dates_all_its_rows(name):
    folder = REFERENCE / "cases/26-merged-cells"
    config = load_config(folder / "glacier.toml", {"observations.terminus.file": folder / name})
    rows = read_experiment(config).observations
    days = ["2019-03-10", "2019-06-01", "2019-08-21", "2019-11-15"]
    assert list(map(iso_date, rows["year"])) == days
    assert rows["value"].tolist() == [11_950, 11_880, 11_720, 11_790]


def test_cdf5_is_read_unless_it_is_cut_short(case):
    case("27", "--bed model.nc --surface surface_*")
    assert bed_at_6000() == -260
    Path("short.nc").write_bytes(Path("model.nc").read_bytes()[:3_000])
    with pytest.raises(InputError, match="cut short"):
        case("27", "--bed short.nc --surface surface_* --overwrite")


def test_east_and_north_make_a_speed(case):
    case("28", f"{BASE} --speed iv_*")
    assert at_6000("velocity") == {"2019-06-07": 3_200}


def test_one_component_by_name_is_not_silently_a_speed(case):
    told = case("28", f"{BASE} --speed iv_20190601_20190613.nc:land_ice_surface_east_velocity")
    assert "Give both components with --velocity" in told.err
