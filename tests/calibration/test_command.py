"""`calibrate` as people use it: from a folder of tables to a run that is scored."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mpiglacier
from mpiglacier.errors import InputError
from tests.support import cli, run, scores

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
    monkeypatch.setattr("mpiglacier.ensemble.kernel_cache.is_cached", lambda: not cold)
    monkeypatch.setattr("mpiglacier.ensemble.kernel_cache.compile_kernels", lambda _heed: None)
    monkeypatch.setattr("mpiglacier.ensemble.kernel_cache.log.info", lambda *a: said.append(a[0]))
    mpiglacier.calibrate(tables, changes=COARSE)
    # This cache stays cold, so the root announces its own compile and then that of the hosts.
    endings = [", once for this version; %s", " on %s; %s"]
    assert said == [f"compiling the kernels{ending}" for ending in endings] * cold


@pytest.mark.slow
@pytest.mark.usefixtures("small_fit")
def test_members_that_fail_are_replaced(tables, monkeypatch):
    from mpiglacier.calibration.flow import FlowProblem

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
