"""`calibrate` as people use it: from a folder of tables to a run that is scored."""

import os
import re
import signal
import tomllib
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import mpiglacier
from mpiglacier.cli import commands
from mpiglacier.errors import InputError
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.models.flowline.calibration.calving_trial import fit_physical_law
from mpiglacier.models.flowline.calibration.flow import FlowProblem
from mpiglacier.parallel.stopping import StopRequest
from tests.jobs import Job
from tests.support import OUTLET, cli, command, run, scores, settings

COARSE = {"grid.dx": 500}


@pytest.mark.slow
def test_a_fit_is_the_same_on_any_rank_count_finds_the_truth_and_runs(tables, made):
    words = "calibrate", "glacier", "--until", "2012-03-31", "--set", "grid.dx=500"
    for ranks in (None, 3):
        done = cli(*words, "-o", f"{ranks}.toml", f"--times=scaling/{ranks}.json", ranks=ranks)
        assert done.returncode == 0, done.stderr
    assert done.stderr.count("100 %") == 1
    assert Path("None.toml").read_text() == Path("3.toml").read_text()
    assert "Projection, not a measurement" in cli("scale", "--calibrate", "--collect").stdout
    assert pd.read_csv("scaling/calibrate.csv")["ranks"].tolist() == [1, 3]
    fitted = mpiglacier.load_config("3.toml")
    for key, truth in made[1].items():
        samples = fitted[f"spread.{key}.samples"]
        assert min(samples) < truth < max(samples), key
    assert 35 < fitted["observations.terminus.sigma"] < 70
    assert "a line in the front" in Path("3.calibration.html").read_text()
    run("3.toml", {}, "r.nc")
    found = scores("r.nc")
    assert found["scored_since"] == pytest.approx(2012.25, abs=0.01)
    assert not found["lost_members"]
    ratios = [
        s["model"]["smoothed"]["rmse"] / s["baselines"]["front_line"]["rmse"]
        for s in found["series"]
    ]
    assert np.exp(np.log(ratios).mean()) < 1.2


@pytest.mark.slow
@pytest.mark.usefixtures("small_fit")
def test_later_rows_change_nothing(tables):
    def fit():
        return mpiglacier.calibrate(tables, until=2012.0, changes=COARSE).to_toml()

    def spoil(after):
        for name in ("terminus", "surface", "velocity"):
            table = pd.read_csv(tables / f"{name}.csv")
            table.loc[table.year > after, table.columns[-1]] *= 0.9
            table.to_csv(tables / f"{name}.csv", index=False)

    before = fit()
    spoil(2012.0)
    assert fit() == before
    spoil(2011.9)
    assert fit() != before


@pytest.mark.usefixtures("small_fit")
def test_what_was_given_is_kept(tables):
    Path("mine.toml").write_text(
        'glacier = { bed.file = "glacier/flowline.csv", width = 3500 }\n'
        'friction.law = "coulomb"\ncalving.pull = 0.25\n[observations]\n'
        'terminus = { file = "glacier/terminus.csv", sigma = 77 }\n'
        'surface.file = "glacier/surface.csv"\nvelocity.file = "glacier/velocity.csv"\n'
    )
    given = COARSE | {"flow.softness": 3e-17, "ensemble.members": 9, "time.start": 2010.5}
    fitted = mpiglacier.calibrate("mine.toml", "out/fitted.toml", changes=given)
    given |= {"glacier.width": 3500, "friction.law": "coulomb", "calving.pull": 0.25}
    given |= {"observations.terminus.sigma": 77, "spread.flow.softness": None}
    assert {key: fitted[key] for key in given} == given
    assert mpiglacier.load_config("out/fitted.toml").to_toml() == fitted.to_toml()


@pytest.mark.slow
@pytest.mark.usefixtures("small_fit")
def test_only_an_earlier_fit_is_replaced_and_it_is_kept(tables):
    name = Path("<b>.toml")
    name.write_text("seed = 1\n")
    with pytest.raises(InputError, match="is not a fitted config"):
        mpiglacier.calibrate(tables, name)
    name.write_text(edited := "# Fitted by `mpiglacier calibrate`, and edited\n")
    mpiglacier.calibrate(tables, name, changes=COARSE)
    assert Path("<b>.toml.bak").read_text() == edited
    assert tomllib.loads(name.read_text())["glacier"]["bed"]["file"] == "glacier/flowline.csv"
    assert "<h1>&lt;b&gt;.toml</h1>" in Path("<b>.calibration.html").read_text()


@pytest.mark.slow
@pytest.mark.usefixtures("small_fit")
@pytest.mark.parametrize("cold", [False, True])
def test_a_compile_is_announced_whichever_rank_makes_it(tables, monkeypatch, cold):
    said = []
    monkeypatch.setattr(
        "mpiglacier.models.flowline.native.machine_code.is_cached", lambda: not cold
    )
    monkeypatch.setattr(
        "mpiglacier.models.flowline.native.machine_code.compile_kernels", lambda _heed: None
    )
    monkeypatch.setattr("mpiglacier.ensemble.kernel_cache.log.info", lambda *a: said.append(a[0]))
    mpiglacier.calibrate(tables, changes=COARSE)
    # This cache stays cold, so the root announces its own compile and then that of the hosts,
    # before the fit and again before the trial run.
    endings = [", once for this version; %s", " on %s; %s"]
    assert said == [f"compiling the kernels{ending}" for ending in endings] * 2 * cold


@pytest.mark.slow
@pytest.mark.usefixtures("small_fit")
def test_members_that_fail_are_replaced(tables, monkeypatch):
    def predict(problem, values, sound=FlowProblem.predict):
        calls.append(values)
        return sound(problem, values) * (np.nan if len(calls) % every == 0 else 1)

    monkeypatch.setattr(FlowProblem, "predict", predict)
    calls, every = [], 4
    assert len(mpiglacier.calibrate(tables, changes=COARSE)["spread.flow.softness.samples"]) in (
        8,
        9,
    )
    every = 1
    with pytest.raises(mpiglacier.RunError, match="nearly every trial glacier was lost"):
        mpiglacier.calibrate(tables, changes=COARSE)


@pytest.mark.parametrize(
    ("missing", "options", "cause"),
    [
        ("flowline.csv", {}, "there is no flowline.csv"),
        ("surface.csv", {}, "no surface is known"),
        ("", {"until": "2001-01-01"}, "no surface is known by 2001-01-01"),
        ("", {"until": "soon"}, "--until soon: should be a number of years or a date"),
        ("", {"changes": {"flow.sofness": 1}}, "Did you mean flow.softness"),
    ],
)
def test_bad_input_is_named(tables, missing, options, cause):
    if missing:
        (tables / missing).unlink()
    with pytest.raises(InputError, match=cause):
        mpiglacier.calibrate(tables, **options)


@pytest.mark.slow
def test_an_error_is_said_once_and_ends_every_rank(here):
    done = cli("calibrate", ".", ranks=2)
    assert (done.returncode, done.stderr.count("no flowline.csv")) == (2, 1)
    assert "Traceback" not in done.stderr
    assert "no flowline.csv" in cli("scale", ".", "--calibrate", "--ranks=1").stderr


@pytest.mark.slow
@pytest.mark.long
def test_real_rasters_go_from_extract_to_a_report(here, helheim_data):
    originals, maps = helheim_data / "originals", (helheim_data.parent / "gis").glob("*.shp")
    bed = originals / "subdomain_bed.nc"
    inputs = ["--bed", bed, "--geoid", bed, *(w for each in maps for w in ("--fronts", each))]
    inputs += [word for dem in originals.glob("*.tif") for word in ("--surface", dem)]
    told = ""
    for words in (
        ("extract", helheim_data / "flowline.csv", *inputs),
        ("calibrate", "glacier"),
        ("run", "fitted.toml"),
        ("report", "fitted.nc"),
    ):
        done = cli(*words, ranks=2 if words[0] in ("calibrate", "run") else None)
        assert done.returncode == 0, done.stderr
        told += done.stderr
    assert "only 3 fronts are known, so the calving law keeps its priors" in told
    assert scores("fitted.nc")["complete"]
    assert Path("fitted.html").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("small_fit")
def test_a_fit_whose_members_die_after_its_first_iteration_is_not_written(tables, monkeypatch):
    def predict(problem, values, sound=FlowProblem.predict):
        seen.append(values)
        return sound(problem, values) * (np.nan if len(seen) > 2 * 8 + 12 else 1)

    seen = []
    monkeypatch.setattr(FlowProblem, "predict", predict)
    with pytest.raises(mpiglacier.RunError, match="nearly every trial glacier was lost"):
        mpiglacier.calibrate(tables, "f.toml", changes=COARSE | {"friction.law": "budd"})
    assert not Path("f.toml").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("small_fit")
def test_a_config_that_loses_its_members_is_not_recommended(tables, capsys):
    doomed = COARSE | {"calving.law": "von-mises", "calving.strength": 1e3, "ensemble.members": 6}
    words = ["glacier", *settings(doomed)]
    with mock.patch.object(StopRequest, "listen"):
        commands.commands["calibrate"].main(words, standalone_mode=False)
    assert "Run it with" not in capsys.readouterr().out
    assert "# Warning: a trial run of this config failed" in Path("fitted.toml").read_text()


@pytest.mark.slow
@pytest.mark.usefixtures("small_fit")
def test_a_given_friction_is_the_one_that_runs(tables):
    given = {"friction.coefficient": 1.2e4, "ensemble.members": 6, "forecast.lead_days": []}
    fitted = mpiglacier.calibrate(tables, changes=COARSE | given)
    assert fitted["spread.friction"] is None
    assert (mpiglacier.Glacier(fitted).profile.friction_coefficient == 1.2e4).all()


@pytest.mark.slow
@pytest.mark.usefixtures("small_fit")
def test_the_flow_in_a_held_out_trial_has_seen_no_later_speed(tables):
    def von_mises_error():
        mpiglacier.calibrate(tables, "f.toml", changes=COARSE | {"friction.law": "budd"})
        page = Path("f.calibration.html").read_text()
        return re.search(r"von-mises</t[dh]>\s*<td[^>]*>([\d,]+)", page)[1]

    before, table = von_mises_error(), pd.read_csv(tables / "velocity.csv")
    table.loc[table.year > 2012.2, "speed_m_per_yr"] *= 1.3
    table.to_csv(tables / "velocity.csv", index=False)
    assert von_mises_error() == before


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"changes": {"grid.dx": 1e-4}}, "cells, and the limits are"),
        ({"changes": {"ensemble.members": 200_000}}, "ensemble.members = 200000"),
        ({"changes": {"time.max_step": 1e-8}}, "time steps, and the limit is"),
        ({"output": "/sys/fitted.toml"}, "fitted.toml: cannot be written"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_fit(tables, monkeypatch, options, cause):
    monkeypatch.setattr("mpiglacier.parallel.pool.Pool.map", lambda *_: pytest.fail("it began"))
    monkeypatch.setattr(
        "mpiglacier.models.flowline.calibration.start.completed_surfaces", pytest.fail
    )
    with pytest.raises(InputError, match=cause):
        mpiglacier.calibrate(tables, **options)


@pytest.mark.slow
def test_an_interrupt_ends_every_rank_with_one_plain_message(tables):
    with Job(command("calibrate", "glacier", ranks=2), {}) as job:
        job.wait_for("choosing the friction law")
        for pid in [job.rank(0), job.rank(1)]:
            os.kill(pid, signal.SIGINT)
        assert job.status() == 130
        assert job.log.count("Nothing was written") == 1
        assert not re.search("Traceback|--resume", job.log)
    assert not Path("fitted.toml").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "key", "true"),
    [
        ("crevasse-depth", "calving.water_depth", 40.0),
        ("buoyancy", "calving.height", 50.0),
        ("von-mises", "calving.strength", 5e5),
    ],
)
def test_a_physical_laws_number_is_recovered_from_its_own_fronts(law, key, true):
    calm = {"forcing": {}, "spread": {}, "twin": False, "observations": {}, "grid.dx": 250}
    config = mpiglacier.load_config(OUTLET, calm | {"calving.law": law, key: true})
    glacier, years = mpiglacier.Glacier(config), np.linspace(2018, 2022, 97)
    front = {"time": years.tolist(), "value": [glacier.advance(y).terminus for y in years]}
    held = config.replace({"calving": {"law": "prescribed", "front": front}, "time.end": 2022})
    problem = FlowProblem(read_experiment(held).balanced().model, np.empty(0))
    assert fit_physical_law(law, problem, np.empty(0), 2022) == pytest.approx(true, rel=0.1)


@pytest.mark.slow
@pytest.mark.usefixtures("small_fit")
def test_the_named_law_is_fitted_each_is_scored_and_more_catchment_needs_no_new_fit(tables):
    changes = COARSE | {"calving.law": "crevasse-depth"}
    fitted = mpiglacier.calibrate(tables, "f.toml", changes=changes)
    assert f"water_depth = {fitted['calving.water_depth']:g}  # it" in Path("f.toml").read_text()
    page = Path("f.calibration.html").read_text()
    for law in ("rate", "von-mises", "crevasse-depth (taken)", "buoyancy", "persistence"):
        assert f">{law}</th>" in page
    longer = mpiglacier.calibrate(tables, changes=changes | {"grid.inland": 20_000})
    assert longer.to_toml() == fitted.replace({"grid.inland": 20_000}).to_toml()
