import codecs
import datetime as dt
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpiglacier import InputError, load_config
from mpiglacier.config.loading import parse_setting
from mpiglacier.config.schema import physical_keys
from mpiglacier.config.shipped import shipped_configs
from mpiglacier.dates import days_to_years, decimal_year, years_to_days
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.models.flowline.config import FlowlineSchema
from tests.support import EVERYTHING

TWIN = shipped_configs()["twin"].read_text()


def experiment(changes, name="twin"):
    return read_experiment(load_config(name, changes))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("grid.dxx=1", "grid.dxx is not a key. Did you mean grid.dx?"),
        ("gird.dx=1", "Did you mean grid.dx?"),
        ("members=3", "Did you mean ensemble.members?"),
        ("grid.dx=-50", "grid.dx = -50: should be greater than 0"),
        ("grid.dx=true", "grid.dx = 'true': should be a valid number"),
        ("grid.dx=nan", "should be a finite number"),
        ("grid=3", "grid = 3: should be a table of keys"),
        ("time.end=-1", "time.end (-1.0) must be after time.start"),
        ("time.end=03/04/2005", "a date such as 2007-07-01"),
        ("time.end=2005-04-03", "time.start (0.0) must be one too"),
        ("filter.scheme=kalman", "'two-stage', 'aligned' or 'none'"),
        ("filter.window_days=[3]", "filter.window_days needs two numbers"),
        ("filter.times=-1", "a positive interval"),
        ("glacier.bed={x=[0,5000],value=[-500,-550]}", "must cover the grid"),
        ("glacier.bed={x=[0,5000],value=[-500]}", "has 2 of `x` but 1 of `value`"),
        ("glacier.bed={x=[5,0],value=[1,2]}", "out of order"),
        ("glacier.bed=nowhere.csv", "there is no file"),
        ("friction.coefficient=-1", "below its least, 0"),
        ("flow.wall_drag=1", "needs glacier.width"),
        ("spread.flow.front_stres={normal=[1,1]}", "Did you mean flow.front_stress?"),
        ("spread.flow.softness={norml=[1,1]}", "Did you mean spread.flow.softness.normal?"),
        ("spread.flow.softness={normal=[-9,1]}", "outside the bounds"),
        ("spread.glacier.surface.height.estimate=true", "only shapes the first profile"),
        ("twin=false", "observations.terminus.file is missing"),
        ("ensemble.members=1000000000", "less than or equal to 100000"),
        ("grid.dx=0.001", "12,000,000 cells"),
        ("time.end=900000", "output times, and the limit is"),
        ("time.end=40000", "the limit is"),
    ],
)
def test_bad_settings_are_named(setting, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        experiment(dict([parse_setting(setting)]))
    assert "twin.toml" in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("surface", "message"), [(10, "fewer than 4 nodes"), (500, "up to the end of the grid")]
)
def test_a_surface_that_makes_no_glacier_is_named(surface, message):
    with pytest.raises(InputError, match=message):
        experiment({"glacier.surface": surface}, "seasonal")


def test_a_fault_in_a_file_is_given_its_line(here):
    (here / "c.toml").write_text(TWIN.replace("dz = 4", "dzz = 4"))
    with pytest.raises(
        InputError, match=rf"c\.toml, line {TWIN.splitlines().index('dz = 4') + 1}: grid\.dzz"
    ):
        load_config("c.toml")


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("seed =\N{NO-BREAK SPACE}0", "special space"),
        ("seed = 0,5", "with a point"),
        ("seed = “0”", "straight quotes"),
    ],
)
def test_common_slips_in_toml_get_a_hint(here, line, hint):
    (here / "c.toml").write_text(TWIN.replace("seed = 0", line))
    with pytest.raises(InputError, match=f"line 5.*{hint}"):
        load_config("c.toml")


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TWIN.encode(),
        TWIN.encode("utf-16"),
        TWIN.replace("times = 0.1", 'times = "0.1"').replace("dx = 50", 'dx = "50"').encode(),
        f"# Glaciär\n{TWIN}".replace("\n", "\r\n").encode("cp1252"),
    ],
)
def test_a_config_reads_the_same_however_it_was_saved(here, data):
    (here / "c.toml").write_bytes(data)
    assert load_config("c.toml").to_toml() == load_config("twin").to_toml()


@pytest.mark.parametrize("name", [*shipped_configs(), EVERYTHING])
def test_the_resolved_config_reads_back_as_itself(here, name):
    (here / "c.toml").write_text(text := load_config(name).to_toml())
    assert load_config("c.toml").to_toml() == text


def test_paths_are_relative_to_their_file_or_to_the_working_folder(here):
    (here / "sub").mkdir()
    (here / "sub/c.toml").write_text(TWIN.replace("{ sigma = 50 }", '{ file = "a.csv" }'))
    config = load_config("sub/c.toml", dict([parse_setting("glacier.bed.file=my $bed=1.csv")]))
    assert config["observations.terminus.file"] == str(here / "sub/a.csv")
    assert config["glacier.bed"] == {"file": str(here / "my $bed=1.csv")}


def test_replace_leaves_the_original_alone():
    config = load_config("twin")
    assert (
        config.replace({"ensemble.members": np.int64(3), "melt.rate.smooth": 5})["ensemble.members"]
        == 3
    )
    assert config["ensemble.members"] == 50


def test_a_setting_that_the_spread_replaces_gets_a_warning():
    changes = {"flow.front_stress": 2, "spread.flow.front_stress": {"even": [1, 2]}}
    assert "has no effect" in experiment(changes, "seasonal").inputs.warnings[0]


def test_draws_belong_to_members_and_not_to_the_ensemble_size():
    small, large = (experiment({"ensemble.members": size}).prior for size in (5, 2000))
    np.testing.assert_array_equal(small, large[:5])
    np.testing.assert_allclose([large.mean(0), large.std(0)], [[150, 5500], [10, 50]], rtol=0.05)
    even = experiment(
        {"ensemble.members": 4, "spread": {"flow.front_stress": {"even": [1.5, 3.5]}}}
    )
    assert even.prior[:, 0].tolist() == [1.5, 2, 2.5, 3]


def flattened(model, values):
    setup = model.setup(0, values)
    parts = [
        *setup.line,
        *setup.physics.values(),
        *setup.forcing,
        *model.first_profile(setup, values),
    ]
    return [np.asarray(part).tobytes() for part in parts]


@pytest.mark.parametrize("key", physical_keys(FlowlineSchema))
def test_every_physical_key_can_be_spread(key):
    changes = {
        "spread": {
            key: {
                "uniform": [-0.02, -0.01] if key == "friction.exponent" else [0.01, 0.02],
                "apply": "add",
            }
        }
    }
    changes |= {
        "glacier.terminus": 4000,
        "calving.law": "buoyancy" if key == "calving.height" else "rate",
    }
    if key.startswith("climate."):
        response = "melt" if key == "climate.melt_factor" else "retreat"
        warming = {"thermal_forcing": {"time": [1990, 2020], "value": [1, 5]}, "runoff": 100}
        changes["climate"] = warming | {"response": response, "retreat_sensitivity": -99}
    if key.endswith("modes_sigma"):
        changes[key.removesuffix("_sigma")] = 2
    found = experiment(changes, EVERYTHING)
    assert flattened(found.model, found.prior[0]) != flattened(found.model, None)


def test_ten_thousand_members_fit():
    assert experiment({"ensemble.members": 10_000}).prior.shape == (10_000, 2)


def test_a_bed_is_smoothed_by_its_gaussian():
    x = np.arange(-3000, 16_000, 20.0)
    bed = {"x": x, "value": -500 + 20 * np.sin(x / 400), "smooth": 300}
    model = experiment({"glacier.bed": bed}).model
    expected = -500 + 20 * np.exp(-0.5 * (300 / 400) ** 2) * np.sin(model.x / 400)
    np.testing.assert_allclose(model.unspread_geometry.bed[0], expected, atol=0.02)


def test_a_table_of_several_surfaces_needs_a_date(here):
    (here / "s.csv").write_text(
        "date,x,surface\n2001-05-15,0,200\n2001-05-15,4000,60\n2002-05-15,0,190\n2002-05-15,4000,60\n"
    )
    changes = {"time": {"start": "2003-01-01", "end": "2004-01-01"}, "glacier.surface": "s.csv"}
    with pytest.raises(
        InputError, match=r"Set glacier\.surface\.date to one of 2001-05-15, 2002-05-15"
    ):
        experiment(changes, "seasonal")
    assert (
        experiment(changes | {"glacier.surface.date": "2002-05-15"}, "seasonal").model.surface[1][0]
        == 190
    )


@given(st.dates(dt.date(1800, 1, 1), dt.date(2300, 1, 1)))
def test_dates_and_decimal_years_follow_the_true_calendar(date):
    new_year = dt.date(date.year, 1, 1)
    assert decimal_year(date) == date.year + (date - new_year) / (
        new_year.replace(date.year + 1) - new_year
    )
    assert days_to_years(years_to_days(decimal_year(date))) == decimal_year(date)
