"""Dates and file names, as people and data centres write them."""

import datetime as dt
from pathlib import Path

import pytest

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.file_spec import FileSpec, parse_file_spec

pytest.importorskip("rasterio", reason="needs the extra [gis]")
from mpiglacier.tables.surveys import parse_survey, survey_in_attributes, survey_in_name

DAY = dt.date(2016, 2, 5)


@pytest.mark.parametrize(
    "text",
    [
        *("2016-02-05", "2016/2/5", "20160205", "2016-02-05T23:10:00Z", "05Feb2016"),
        *("5 February 2016", "Feb 5, 2016", "05.02.2016", "2016.0956", "31Jan2016-10Feb2016"),
        *("2016-02-01/2016-02-09", "2016-02-01 to 2016-02-09", "20160201_20160209"),
        *("5th of February 2016", "Fri Feb  5 23:10:00 2016", "2016-02-05 23:10 EST"),
    ],
)
def test_spellings_of_one_date(text):
    assert parse_survey(text, "day-first").date == DAY


@pytest.mark.parametrize("text", ["", "2016-13-00", "5/2/16", "2016-02-30", "winter"])
def test_what_is_not_a_date_is_refused(text):
    with pytest.raises(ValueError, match="not a date"):
        parse_survey(text, "day-first")


@pytest.mark.parametrize(
    "text", ["05/02/2016T18:30", "05. 02. 2016", "Fri 05/02/2016", "05/02/2016 10:00 EST"]
)
def test_the_order_of_day_and_month_is_never_guessed(text):
    assert parse_survey(text, "day-first").date == DAY
    assert parse_survey(text, "month-first").date == dt.date(2016, 5, 2)
    with pytest.raises(ValueError, match="two ways"):
        parse_survey(text, None)


@pytest.mark.parametrize(
    ("text", "date"),
    [
        *((text, "1994-07-15") for text in ("1994-07-00", "19940700", "1994-07", "Jul 1994")),
        *((text, "1985-07-02") for text in ("1985-00-00", "1985-0-0", "19859999", "1985")),
    ],
)
def test_a_date_known_in_part_says_so(text, date):
    assert parse_survey(text, None) == (dt.date.fromisoformat(date), None, True)


LANDSAT = "LC08_L1TP_001001_{}_20200827_02_T1"
SENTINEL = "S1A_IW_SLC__1SSH_{0}T204710_{0}T204737_015387_0193F6_AB07"


@pytest.mark.parametrize(
    ("name", "date", "span"),
    [
        ("dem_2016-02-05.tif", DAY, None),
        ("dem_2016-02-05_v20210420.tif", DAY, None),
        ("SETSM_s2s041_WV01_20160205_102001004A000000_2m_lsf_seg1_dem.tif", DAY, None),
        ("20160201T142054_20160209T020555.tif", DAY, 8),
        ("TSX_E66.50N_01Feb16_09Feb16_09-13-44_vx_v04.0.tif", DAY, 8),
        (f"{LANDSAT.format(20160205)}.shp", DAY, None),
        (f"{LANDSAT.format(20160209)}_X_{LANDSAT.format(20160201)}_G0120V02_P090.nc", DAY, 8),
        (f"{SENTINEL.format(20160130)}_X_{SENTINEL.format(20160211)}_G0120V02_P099.nc", DAY, 12),
        ("landsat_13Jul72.tif", "1972-07-13", None),
        ("OPT_E66.50N_2016-05_vv_v03.0.tif", "2016-05-15", None),
        ("ANT_G0240_2018.nc", "2018-07-02", None),
        ("ITS_LIVE_velocity_120m_RGI05A_2018_V02.1_v.tif", "2018-07-02", None),
        ("Antarctica_ice_velocity_2016_2017_1km_v01.nc", "2016-12-31", None),
        ("winter_2008_09.tif", "2008-12-31", None),
        ("ITS_LIVE_velocity_120m_RGI05A_0000_v02.nc", None, None),
        ("NSIDC-0756_BedMachineAntarctica_19700101-20191001_V04.1.nc", None, None),
        ("mosaic_1995_2015.tif", None, None),
        ("dem_2000m_EGM2008.tif", None, None),
        ("15_38_2_1_2m_v4.1_dem.tif", None, None),
        ("termini_0506_v01_2.shp", None, None),
    ],
)
def test_dates_in_names(name, date, span):
    survey = survey_in_name(Path(name)) or (None, None)
    assert (str(survey[0]), survey[1]) == (str(date), span)


@pytest.mark.parametrize(
    ("about", "date", "span"),
    [
        ({"date_center": "20160205", "date_dt": "16.0", "year": "2015"}, DAY, 16),
        ({"date_center": "20160205T14:10:07.", "date_dt": "-8"}, DAY, 8),
        ({"acquisition_img1": "20160201T10:00:00", "acquisition_img2": "20160209"}, DAY, 8),
        ({"start_date": "2016-02-01", "mid_date": "2016-02-05", "end_date": "2016-02-09"}, DAY, 8),
        ({"year": "01-Jan-2018", "date_created": "05-Feb-2021"}, "2018-07-02", None),
        ({"year": "2016.0956"}, DAY, None),
        ({"nominal_year": "2007.0", "time_coverage_start": "1993-01-01"}, "2007-07-02", None),
        ({"time_coverage_start": "1993-01-01", "time_coverage_end": "2021-12-31"}, None, None),
        ({"processing_start": "2021-01-01", "processing_end": "2021-01-03"}, None, None),
        (
            {"year": "0000", "date_created": "05-Feb-2021", "tifftag_datetime": "2021:02:05"},
            None,
            None,
        ),
    ],
)
def test_dates_in_attributes(about, date, span):
    survey = survey_in_attributes(about, Path("a.nc")) or (None, None)
    assert (str(survey[0]), survey[1]) == (str(date), span)


def test_a_name_that_exists_is_never_split(tmp_path):
    path = tmp_path / "a:b@c.nc"
    path.touch()
    assert parse_file_spec(str(path)) == FileSpec(path)
    assert parse_file_spec(f"{path}@2016-02-05") == FileSpec(path, None, DAY)
    assert parse_file_spec(f"{path}:bed@2016-02-05") == FileSpec(path, "bed", DAY)
    with pytest.raises(InputError, match="year-month-day"):
        parse_file_spec(f"{path}@5/2/2016")
