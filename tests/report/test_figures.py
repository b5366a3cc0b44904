"""Which figures a run gets, and what they show."""

import io
import shutil

import h5py
import matplotlib
import numpy as np
import pytest
from matplotlib import dates

import mpiglacier
from mpiglacier.errors import RunError
from mpiglacier.models.flowline.figures import analyses, report
from mpiglacier.models.flowline.figures.player import animation
from mpiglacier.models.flowline.figures.report import FlowlineView
from mpiglacier.models.flowline.figures.view import outline
from mpiglacier.report.figures import FIGURES, series, style
from mpiglacier.report.view import envelope, even_indices
from mpiglacier.storage.reading import Result

SMALL = {"ensemble.members": 4, "time.end": 0.2, "grid.dx": 100, "grid.dz": 10}
EVERYTHING = {
    "time.start": "2003-01-01",
    "time.end": "2003-09-01",
    "filter.times": 0.05,
    "observations.velocity": {"sigma": 100, "x": 2000},
    "forecast.lead_days": [10, 20],
    "spread.melt.rate": {"normal": [150, 10], "estimate": True},
    "spread.friction.coefficient": {
        "lognormal": [1, 0.1],
        "apply": "multiply",
        "knot_spacing": 4000,
        "estimate": True,
    },
}


def run(path, settings):
    mpiglacier.run(mpiglacier.load_config("twin", SMALL | settings), path)
    return path


def draw_all(path):
    with Result(path) as result, matplotlib.rc_context(style.STYLE):
        view = FlowlineView(result)
        parts = view.chapters(FIGURES).values()
        captioned = {title: draw(view) for part in parts for title, draw in part.items()}
    return {title: drawn for title, drawn in captioned.items() if drawn}


def line(axes, label):
    return next(line for line in axes.lines if line.get_label() == label)


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    return run(tmp_path_factory.mktemp("figures") / "rich.nc", EVERYTHING)


@pytest.fixture(scope="module")
def captioned(rich):
    return draw_all(rich)


def test_a_rich_run_gets_every_figure(captioned):
    titles = {title for part in (*FIGURES.values(), *report.FIGURES.values()) for title in part}
    assert set(captioned) == titles - {"Map"}


def test_a_catchment_is_mapped_but_left_out_of_the_other_figures(tmp_path):
    rows = [f"{x},-500,{179.9 + x / 5e4},{66 + x / 1e6}" for x in range(-20_000, 12_001, 1000)]
    (tmp_path / "bed.csv").write_text("\n".join(["x,bed,longitude,latitude", *rows]))
    changes = {
        "grid": {"start": -20_000, "length": 32_000, "dx": 400, "dz": 20},
        "glacier.bed": {"file": str(tmp_path / "bed.csv")},
        "glacier.surface": {"x": [-20_000, 7000], "value": [700, 70]},
        "glacier.terminus": 7000,
        "flow.inflow_speed": 500,
        "melt.rate": 0,
        "forcing": {},
        "spread": {"glacier.surface_shift": {"normal": [0, 3]}},
        "output.gates": [3000],
    }
    drawn = draw_all(path := run(tmp_path / "long.nc", changes))
    whole, trunk = (line(axes, "Flowline").get_xdata() for axes in drawn["Map"].figure.axes)
    assert whole[[0, -1]] == pytest.approx([179.5, 180.14])
    assert whole.size > trunk.size
    for title in ("Geometry", "Speed", "Ensembles"):
        assert -2 < drawn[title].figure.axes[0].get_xlim()[0] <= 0, title
    assert drawn["Ensembles"].figure.axes[1].get_xlim()[0] > 2
    assert "Speed at x = 3.0 km" in drawn["Overview"].figure.axes[1].get_title("left")
    with Result(path) as result:
        played = animation(FlowlineView(result))
    assert played["bed"]["x"][0] == played["frames"][0]["ice"]["x"][0] > -2000


def test_no_panel_is_empty_and_no_legend_covers_one(captioned):
    for title, (figure, _) in captioned.items():
        with matplotlib.rc_context(style.STYLE):
            figure.draw_without_rendering()
        legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
        for axes in figure.axes:
            assert axes.has_data(), title
            box = axes.get_tightbbox()
            assert all(figure.bbox.padded(1).contains(*corner) for corner in box.corners()), title
            assert not any(key.get_window_extent().overlaps(axes.bbox) for key in legends), title
        for box in (key.get_window_extent() for key in legends):
            assert 0 <= box.x0 < box.x1 <= figure.bbox.x1, title


def test_the_terminus_is_drawn_on_dates_and_jumps_at_analyses(rich, captioned):
    times, fronts = line(captioned["Terminus"].figure.axes[0], "Ensemble mean").get_data()
    assert [str(dates.num2date(t).date()) for t in times[[0, -1]]] == ["2003-01-01", "2003-09-01"]
    jumps = np.flatnonzero(np.diff(times) == 0)
    with Result(rich) as result:
        assert 1000 * fronts[jumps] == pytest.approx(result["terminus_forecast"].mean(axis=1))
        assert 1000 * fronts[jumps + 1] == pytest.approx(result["terminus_analysis"].mean(axis=1))


def test_observations_after_the_run_are_not_shown(rich, tmp_path):
    path = shutil.copyfile(rich, tmp_path / "cut.nc")
    with h5py.File(path, "r+") as file:
        file["snapshots_written"][()] = 4
    with Result(path) as result:
        view = FlowlineView(result)
        assert view.observations["year"].max() <= view.years[-1] < result["observation_year"].max()
        shown = line(series.terminus(view).figure.axes[0], "Observed")
        assert shown.get_xdata().size == result.lengths["analysis"]


def test_rank_histograms_share_an_axis_that_holds_every_bar(captioned):
    all_axes = captioned["Rank histograms"].figure.axes
    (top,) = {axes.get_ylim()[1] for axes in all_axes}
    assert top > max(bar.get_height() for axes in all_axes for bar in axes.patches)


def test_a_constant_melt_is_not_magnified():
    with matplotlib.rc_context(style.STYLE):
        _, (axes,) = style.panels()
        melt = envelope(150 + 1e-13 * np.arange(6).reshape(3, 2))
        style.band(axes, np.arange(3), melt, "blue", "Melt")
    assert np.ptp(axes.get_ylim()) > 100
    assert not axes.collections


def test_a_large_ensemble_is_drawn_by_a_subset(rich, monkeypatch):
    monkeypatch.setattr(analyses, "MOST_MEMBERS", 2)
    with Result(rich) as result:
        axes = analyses.ensembles(FlowlineView(result)).figure.axes[0]
    assert [len(lines.get_paths()) for lines in axes.collections] == [2, 2]


def test_one_unfiltered_member_gets_no_figure_of_an_ensemble(tmp_path):
    drawn = draw_all(run(tmp_path / "one.nc", {"ensemble.members": 1, "filter.scheme": "none"}))
    assert {"Terminus", "Geometry"} <= set(drawn)
    assert not {"Ensembles", "Rank histograms", "Parameters"} & set(drawn)
    labels = {t.get_text() for p in drawn.values() for key in p.figure.legends for t in key.texts}
    assert not labels & {"Analysis", "± 2σ", style.INTERVAL}


def test_a_failed_run_is_drawn_as_far_as_it_got(tmp_path):
    melted = {"spread.melt.rate": {"uniform": [5000, 9000]}, "filter.scheme": "none", "time.end": 1}
    with pytest.raises(RunError, match="too few members"):
        run(tmp_path / "failed.nc", melted)
    assert "Geometry" in draw_all(tmp_path / "failed.nc")


def test_a_lost_member_leaves_no_gap(tmp_path):
    melt = {"spread.melt.rate": {"even": [150, 6000]}, "filter.scheme": "none", "time.end": 0.3}
    path = run(tmp_path / "lost.nc", melt | {"ensemble.min_survivors": 0})
    with Result(path) as result:
        assert result["member_status"].any()
        assert np.isfinite(animation(FlowlineView(result))["frames"][-1]["ice"]["surface"]).all()
    drawn = draw_all(path)
    for title, label in (("Terminus", "Ensemble mean"), ("Mass budget", "Calved")):
        assert np.isfinite(line(drawn[title].figure.axes[0], label).get_ydata()).all()


def test_floating_ice_has_its_base_above_the_bed(tmp_path):
    tongue = {"glacier.floating": True, "glacier.bed": -900, "glacier.surface": 60}
    tongue |= {"glacier.terminus": 4000, "spread": {}, "filter.scheme": "none"}
    with Result(run(tmp_path / "tongue.nc", tongue)) as result:
        ice, constants = (
            animation(FlowlineView(result))["frames"][0]["ice"],
            result.config.constants,
        )
    draft = constants.ice_density / (constants.water_density - constants.ice_density)
    assert -900 < ice["base"][-1] < 0
    assert ice["base"][-1] == pytest.approx(-draft * ice["surface"][-1], rel=0.05)


def test_a_dollar_is_not_mathematics():
    with matplotlib.rc_context(style.STYLE):
        figure, (axes,) = style.panels()
        axes.set_title(r"$\nonsense{$")
        figure.savefig(stream := io.StringIO(), format="svg")
    assert r"$\nonsense{$" in stream.getvalue()


def test_lost_members_are_left_out_of_the_envelope():
    low, mean, high = envelope(np.array([[np.nan, *range(1, 100)], [np.nan] * 100]))
    assert [low[0], mean[0], high[0]] == pytest.approx([5, 50, 95])
    assert np.isnan(mean[1])


def test_an_outline_ends_in_a_cliff_at_the_front():
    x, z = outline(150.0, np.array([0.0, 100, 200]), np.array([90.0, 60, np.nan]))
    assert (x.tolist(), z.tolist()) == ([0, 100, 150, 150], [90, 60, 60, 0])


def test_a_subset_keeps_both_ends():
    assert even_indices(5001, 3).tolist() == [0, 2500, 5000]
    assert even_indices(2, 3).tolist() == [0, 1]
