"""What a scenario does to the members, and what it may not."""

from pathlib import Path

import numpy as np
import pytest

from mpiglacier import InputError, Laws, load_config, project
from tests.support import OUTLET, WARMING, projected, run


def test_a_scenario_with_no_change_gives_the_controls_bits_and_the_result_is_left_alone(here):
    before = {path: path.read_bytes() for path in here.rglob("*") if path.is_file()}
    Path("empty.toml").write_text("")
    Path("copy.toml").write_text(load_config(OUTLET).to_toml())
    found = project("r.nc", ["empty.toml", "copy.toml"], "p.nc", end=2023)
    assert found.scenario_name.values.tolist() == ["control", "empty", "copy"]
    for name in ("terminus", "sea_level", "gate_discharge"):
        assert np.isfinite(found[name]).all()
        assert (found[name] == found[name][0]).all()
    assert found.terminus.dims == ("scenario", "time", "member")
    assert found.gate_discharge.dims == ("scenario", "time", "gate", "member")
    assert {path: path.read_bytes() for path in before} == before
    assert "empty, copy came out the same as the control" in projected("p.nc")["warnings"][0]


def test_the_control_is_the_run_extended_with_each_members_own_state_parameters_and_noise():
    once = {"filter.times": [2018.5, 2019.0, 2020.0]}
    run(OUTLET, once, "once.nc")
    found = project("once.nc", end=2023, changes={"time.output_every": 0.05})
    longer = run(OUTLET, once | {"time.end": 2023}, None).isel(time=slice(40, None))
    for name in ("terminus", "volume_above_flotation"):
        np.testing.assert_array_equal(found[name][0, 1:], longer[name][1:])
    np.testing.assert_allclose(found.terminus[0, 0], longer.terminus[0], rtol=1e-12)


@pytest.mark.parametrize(
    "law",
    [
        {},
        {"calving.pull": 0},
        {"calving.law": "held"},
        {"calving.law": "prescribed", "calving.front": 29_000},
    ],
)
def test_the_front_ends_kappa_delta_from_the_controls(law):
    """The 20-year mean has risen by 2.5 years' warming at 2020, and by 40 years' at 2060."""
    changes = law | {"climate.retreat_sensitivity": -300}
    found = project("r.nc", {"warm": WARMING}, end=2060, changes=changes)
    gap = (found.terminus[1, -1] - found.terminus[0, -1]).mean()
    assert gap == pytest.approx(-300 * 9 * (40 - 2.5) * 4 / 81, rel=0.03)
    assert (found.sea_level[1, -1] > found.sea_level[0, -1]).all()


def test_each_member_keeps_its_kappa_in_every_scenario_unless_one_spreads_it():
    spread = {"spread.climate.retreat_sensitivity": {"even": [-100, 0]}}
    scenarios = {"a": WARMING, "b": WARMING | {"climate.runoff": 500}, "c": WARMING | spread}
    found = project("r.nc", scenarios, end=2040, changes={"calving.law": "held"})
    kappa, moved = found.retreat_sensitivity, found.terminus[:, -1] - found.terminus[:, 0]
    assert np.isnan(kappa[0]).all()
    assert (kappa[1] == kappa[2]).all()
    assert kappa[1].std() > 50
    np.testing.assert_allclose(kappa[3], [-100, -80, -60, -40, -20])
    np.testing.assert_allclose(moved[0], 0, atol=1e-6)
    np.testing.assert_allclose(moved[[1, 3]], kappa[[1, 3]] * 9 * 17.5 * 4 / 81, rtol=0.01)


def test_a_scenarios_melt_is_only_the_change_from_its_own_mean():
    melt, calm = {"climate.response": "melt"}, {"forcing": {}, "calving.pull": 0}
    steady = melt | {"climate.thermal_forcing": 4, "climate.runoff": 243}
    found = project("r.nc", {"steady": steady, "warm": melt | WARMING}, end=2030, changes=calm)
    control, same, warm = found.terminus[:, -1]
    np.testing.assert_allclose(same, control, atol=1e-3)
    assert (warm < control - 100).all()


@pytest.mark.parametrize("response", ["retreat", "melt"])
def test_a_run_with_a_climate_goes_on_with_no_jump(response):
    own = WARMING | {"climate.response": response, "filter.scheme": "none"}
    if response == "retreat":
        own |= {"calving.law": "prescribed", "calving.front": 30_000, "forcing": {}}
    run(OUTLET, own, "warm.nc")
    warmer = {"climate.thermal_forcing": {"time": [1990, 2040, 2101], "value": [7, 7, 20]}}
    found = project(
        "warm.nc", {"same": {}, "warmer": warmer}, end=2023, changes={"time.output_every": 0.05}
    )
    longer = run(OUTLET, own | {"time.end": 2023}, None).terminus[-1]
    np.testing.assert_array_equal(found.terminus[0], found.terminus[1])
    np.testing.assert_array_equal(found.terminus[0, -1], longer)
    np.testing.assert_allclose(found.terminus[2, 1], found.terminus[0, 1], atol=40)


@pytest.mark.parametrize("law", ["rate", "none", "crevasse-depth"])
def test_a_steady_table_with_summer_runoff_adds_no_melt_under_any_law(law):
    Path("c.csv").write_text(
        "year,tf,runoff\n" + "".join(f"{y},6,500\n" for y in range(2000, 2040))
    )
    changes = {"climate.response": "melt", "calving.law": law, "calving.water_depth": 0}
    control, steady = project("r.nc", ["c.csv"], end=2022, changes=changes).terminus
    np.testing.assert_allclose(steady, control, atol=1e-3)


def test_a_new_factor_on_a_melt_that_was_acting_acts_in_full():
    melt = {"climate": {"response": "melt", "thermal_forcing": 3, "runoff": 0}}
    run(OUTLET, melt | {"forcing": {}, "calving.pull": 0}, "melt.nc")
    fronts = project("melt.nc", {"none": {"climate.melt_factor": 0}}, end=2021).terminus[:, -1]
    np.testing.assert_allclose(fronts[1] - fronts[0], 0.15 * 3**1.18 * 365)


def test_a_front_that_a_scenario_prescribes_owes_nothing_to_the_earlier_retreat():
    run(OUTLET, WARMING | {"climate.retreat_sensitivity": -2000}, "warm.nc")
    still = {"calving.law": "prescribed", "calving.front": 28_000, "climate.retreat_sensitivity": 0}
    np.testing.assert_allclose(project("warm.nc", {"s": still}, end=2022).terminus[1, -1], 28_000)


def test_a_scenarios_tables_lie_beside_it_and_their_options_spare_the_control(caplog):
    Path("s").mkdir()
    for path, last in (("s/c.csv", 9), ("c.csv", 4)):
        Path(path).write_text(
            f"year,tf,runoff,T\n2018,4,9,4\n2019,4,9,4\n2020,4,9,4\n2060,{last},9,9"
        )
    Path("s/own.toml").write_text("climate = {thermal_forcing = 'c.csv', runoff = 'c.csv'}")
    warm = project("r.nc", ["s/own.toml"], end=2025).terminus
    column = {"climate.thermal_forcing.column": "T"}
    np.testing.assert_array_equal(
        project("r.nc", ["c.csv"], end=2025, changes=column).terminus, warm
    )
    assert (warm[1, -1] != warm[0, -1]).all()
    assert "has no value from 2020-01-01 to 2060-01-01" in caplog.text


def test_changed_keys_act_in_full_and_the_fits_are_not_made_again():
    scenarios = {
        "melt": {"melt.rate": 10},
        "slippery": {"friction.factor": {"time": [2020, 2021], "value": [1, 0.5]}},
        "soft": {"flow.softness": 3e-16},
        "slow noise": {"forcing.anchor.noise_days": 400},
    }
    found = project("r.nc", scenarios, end=2021)
    soon, found = found.gate_discharge[:, 1, 0], found.isel(time=-1)
    area = run(OUTLET, {}, None).flux_width.sel(x=slice(30_000)).integrate("x")
    assert found.melted[1].mean() == pytest.approx(10 * float(area), rel=0.05)
    discharge = found.gate_discharge[:, 0]
    assert (discharge[2] > 1.2 * discharge[0]).all()
    assert (soon[3] > 1.05 * soon[0]).all()
    assert abs(found.terminus[4] - found.terminus[0]).max() < 500


def test_the_sea_level_is_the_loss_above_flotation_and_each_budget_closes():
    found = project("r.nc", {"warm": WARMING}, "p.nc", end=2060)
    loss = (found.volume_above_flotation[:, 0] - found.volume_above_flotation[:, -1]) * 900e-12
    np.testing.assert_allclose(found.sea_level[:, -1], loss / 361.8)
    assert (found.sea_level[:, 0] == 0).all()
    for scenario in projected("p.nc")["scenarios"]:
        budget, rise = scenario["mass_budget"], scenario["at"][-1]["sea_level_mm"]["mean"]
        assert 0 < budget["largest_residual_over_inflow"] < 0.01
        assert rise == pytest.approx(-budget["storage_above_flotation"] * 900e-12 / 361.8)


def test_a_front_stops_at_the_shore_and_is_not_counted_as_held():
    changes = {"climate.retreat_sensitivity": -1500}
    found = project("r.nc", {"warm": WARMING}, end=2080, changes=changes)
    assert found.terminus[1].min() == pytest.approx(10_000)
    assert (found.terminus[1, -20:] < 10_500).all()
    assert not found.member_held.any()
    assert not found.member_status.any()


@pytest.mark.parametrize(
    ("kappa", "bed", "limit"),
    [
        (1500, {"x": [0, 40_000], "value": [200, -600]}, 39_000),
        (1500, {"x": [0, 35_000], "value": [200, -500]}, 35_000),
        (-1500, {"x": [0, 40_000], "value": [-100, -500]}, 8000),
        (-1500, {"x": [20_000, 40_000], "value": [-200, -600]}, 20_000),
    ],
)
def test_a_front_is_held_at_an_end_of_the_grid_or_the_known_bed_and_counted(kappa, bed, limit):
    run(OUTLET, {"glacier.bed": bed, "glacier.extend_bed": True}, "ends.nc")
    changes = {"climate.retreat_sensitivity": kappa}
    found = project("ends.nc", {"warm": WARMING}, "p.nc", end=2070, changes=changes)
    furthest = found.terminus[1].max("time") if kappa > 0 else found.terminus[1].min("time")
    np.testing.assert_allclose(furthest, limit)
    assert np.isfinite(found.sea_level).all()
    summary = projected("p.nc")
    assert [each["held_members"] for each in summary["scenarios"]] == [[], [0, 1, 2, 3, 4]]
    assert "Up to 5 of the 5 members, in warm, reached an end" in summary["warnings"][0]
    assert ("grid.inland" in summary["warnings"][-1]) == (kappa < 0)


def test_a_glacier_that_melts_away_stays_in_the_statistics():
    found = project("r.nc", {"hot": {"melt.rate": 2000}}, "p.nc", end=2035)
    assert found.member_held[1].all()
    assert not found.member_status.any()
    assert not found.gate_discharge[1, -1].any()
    assert (found.sea_level[1, -1] == found.sea_level[1, 50]).all()
    assert (found.sea_level[1, -1] > 0.1).all()


def test_members_that_the_run_lost_are_counted():
    run(OUTLET, {"spread.melt.rate": {"samples": [0, 0, 0, 0, 3000]}}, "lost.nc")
    found = project("lost.nc", {"warm": WARMING}, "p.nc", end=2022)
    assert np.isnan(found.terminus[..., 4]).all()
    summary = projected("p.nc")
    assert summary["scenarios"][1]["lost_members"][0]["member"] == 4
    assert "Up to 1 of the 5 members were lost in control, warm" in summary["warnings"][0]
    assert summary["scenarios"][1]["at"][-1]["less_control"]["terminus_m"]["median"] < 0


def test_a_supplied_law_goes_on_and_must_be_given_again():
    laws = Laws(calving=lambda ice: ice.terminus_speed + 500)
    run(OUTLET, {"filter.scheme": "none"}, "own.nc", laws=laws)
    with pytest.raises(InputError, match="the supplied laws were"):
        project("own.nc", end=2021)
    found = project("own.nc", end=2021, laws=laws)
    np.testing.assert_allclose(found.terminus[0, -1] - found.terminus[0, 0], -500, atol=30)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid.dx = 500", "s.toml: grid.dx cannot change at a branch"),
        ("grid.inland = 5000", "s.toml: grid.inland cannot change"),
        ("[glacier]\nbed = -500", "s.toml: glacier.bed cannot change"),
        ("ensemble.members = 9", "ensemble.members cannot change"),
        ("friction.coefficient = 1", "friction.coefficient cannot change.*friction.factor"),
        ("spread.glacier.width.normal = [4000, 9]", "spread.glacier.width.normal cannot change"),
        ("filter.inflation = 2", "filter.inflation cannot change.*before the branch"),
        ("time.end = 2050", "time.end cannot change.*--end"),
        ("seed = 3", "seed cannot change.*--set"),
        ("output.gates = [100]", "output.gates cannot change.*--set"),
        ("\n[calving]\npul = 1", r"s.toml, line 3: calving.pul is not a key. Did you mean"),
        ("climate.runoff = 3", "needs both"),
        ("melt.rate = ", "s.toml: not valid TOML"),
    ],
)
def test_a_bad_scenario_is_refused_by_name_and_nothing_is_written(text, message):
    Path("s.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        project("r.nc", ["s.toml"], "p.nc", end=2030)
    assert not list(Path().glob("p.nc*"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"changes": {"grid.dx": 500}}, "--set grid.dx cannot change"),
        ({"end": 2019}, "--end 2019: must be after the branch, 2020-01-01"),
        ({"end": "soon"}, "--end soon: should be a number of years or a date"),
        ({"end": 9e6}, "the limit is"),
        ({"branch": 2021}, "--from 2021: must be after the start"),
        ({"branch": 2018}, "--from 2018: must be after the start"),
        ({"scenarios": ["absent.csv"]}, "absent.csv: no such file"),
        ({"scenarios": {"control": {}}}, "already named control"),
        ({"output": "r.nc", "overwrite": True}, "this is the result itself"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        project("r.nc", **{"end": 2030} | arguments)
