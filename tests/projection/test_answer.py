"""A projection's summary, its table and its page."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from compliance_checker.runner import CheckSuite, ComplianceChecker

from mpiglacier import project
from mpiglacier.cli import commands
from mpiglacier.verification.projection import spread_shares
from tests.support import OUTLET, WARMING, run


def say(capsys, *words):
    commands.main(words, standalone_mode=False)
    return capsys.readouterr().out


def test_the_text_the_json_and_the_csv_give_the_files_own_numbers(capsys):
    scenarios = {"warm": WARMING, "=wet": WARMING | {"climate.runoff": 500}}
    found = project("r.nc", scenarios, "p.nc", end="2060-06-01")
    summary = json.loads(say(capsys, "summary", "p.nc", "--json", "--csv", "p.csv"))
    table = pd.read_csv("p.csv").set_index(["scenario", "year"])
    at = summary["scenarios"][1]["at"]
    assert [each["year"] for each in at] == [2050, found.year[-1]]
    middle = found.isel(time=int(np.flatnonzero(found.year == 2050)[0]))
    rise, row = middle.sea_level[1] - middle.sea_level[0], table.loc["warm", 2050]
    for name, value in (("median", rise.median()), ("p95", rise.quantile(0.95))):
        assert at[0]["less_control"]["sea_level_mm"][name] == pytest.approx(value)
        assert row[f"mass_loss_gt_less_control_{name}"] == pytest.approx(361.8 * value)
    year = found.gate_discharge[1, :, 0].where((found.year >= 2049) & (found.year <= 2050))
    assert at[0]["discharge_gt_per_yr"]["mean"] == pytest.approx(float(year.mean()), rel=0.01)
    assert row["share_of_scenario"] == pytest.approx(summary["spread"][0]["scenario"])
    assert "'=wet" in table.index.levels[0]
    assert f"{float(rise.median()):.3f} (" in say(capsys, "summary", "p.nc")


@pytest.mark.parametrize("shares", [(0.6, 0.3, 0.1), (0.0, 0.5, 0.5), (0.3, 0.0, 0.7)])
def test_the_shares_of_the_spread_are_those_that_were_put_in(shares):
    random = np.random.default_rng(0)
    kappa = -random.lognormal(5, 1, 400)
    parts = np.log(-kappa), np.linspace(0, 1, 6)[:, None], random.normal(size=(6, 400))
    values = sum(share**0.5 * own / own.std() for share, own in zip(shares, parts, strict=True))
    np.testing.assert_allclose(spread_shares(values, np.tile(kappa, (6, 1))), shares, atol=0.04)
    fixed = spread_shares(values, np.full(values.shape, -100.0))
    np.testing.assert_allclose(fixed, [0, shares[1], 1 - shares[1]], atol=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("count", [0, 1, 5])
def test_the_page_opens_with_the_answer_and_keeps_names_as_text(capsys, count):
    names = ["_<b>$x$", "b", "c", "d", "e"][:count]
    scenarios = {name: WARMING | {"climate.runoff": 99 * i + 99} for i, name in enumerate(names)}
    project("r.nc", scenarios, "p.nc", end=2045)
    say(capsys, "report", "p.nc", "--figures", "figures")
    page = Path("p.html").read_text()
    assert page.index("<img") < page.index("the control adds") < page.index("<table")
    assert "<b>" not in page
    assert ("_&lt;b&gt;$x$ less control" in page) == bool(count)
    assert len(list(Path("figures").glob("*.png"))) == {0: 1, 1: 2, 5: 5}[count]


def test_one_member_with_no_width_and_no_gates_is_summarised(capsys):
    plain = {"glacier.width": False, "flow.wall_drag": 0, "output.gates": [], "twin": False}
    run(OUTLET, plain | {"observations": {}, "ensemble.members": 1}, "plain.nc")
    project("plain.nc", {"warm": WARMING}, "p.nc", end=2020.5)
    assert "for 1 m of width" in say(capsys, "summary", "p.nc", "--csv", "p.csv")


@pytest.mark.slow
def test_the_file_follows_the_cf_conventions():
    project("r.nc", {"warm": WARMING}, "p.nc", end=2021)
    CheckSuite.load_all_available_checkers()
    passed, _ = ComplianceChecker.run_checker("p.nc", ["cf:1.8"], 0, "lenient")
    assert passed
