"""The plan view's figures, and its animation in a real browser."""

import base64
import contextlib
import io
import json
import shutil

import h5py
import matplotlib
import numpy as np
import pytest
from PIL import Image

import mpiglacier
from mpiglacier.cli import commands
from mpiglacier.models.plan.figures import player
from mpiglacier.report import figures
from mpiglacier.report.page import write_report
from mpiglacier.report.sentences import answer
from mpiglacier.storage.reading import Result
from tests.models.plan import scenes
from tests.support import MARKUP

pytestmark = pytest.mark.slow

SMALL = {"ensemble.members": 6, "ensemble.open_loop": False, "time.end": 0.2, "grid.dx": 1000}
SOFTNESS = {"lognormal": [1, 0.1], "apply": "multiply", "knot_spacing": 8000, "estimate": True}


def run(config, path):
    mpiglacier.run(config, path)
    return path


@contextlib.contextmanager
def viewed(path):
    with Result(path) as result, matplotlib.rc_context(figures.style.STYLE):
        yield result.kind.view(result)


def draw_all(view):
    parts = view.chapters(figures.FIGURES).values()
    return {title: drawn for part in parts for title, draw in part.items() if (drawn := draw(view))}


def points(axes, label):
    (line,) = (line for line in axes.lines if line.get_label() == label)
    return line.get_xydata()[np.isfinite(line.get_xdata())]


def shading(axes):
    return axes.images[-1].get_array().filled(np.nan)


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    config = mpiglacier.load_config("fjord", SMALL | {"spread.flow.softness": SOFTNESS})
    return run(config, tmp_path_factory.mktemp("twin") / "fjord.nc")


@pytest.fixture(scope="module")
def report(twin):
    """Its page, with only the opening figure."""
    path = shutil.copyfile(twin, twin.with_name("marked.nc"))
    with h5py.File(path, "r+") as file:
        file.attrs["title"] = MARKUP
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures, "FIGURES", {figures.OPENING: {}})
        return write_report(path)


def test_a_twin_opens_with_its_speed_and_its_fronts(twin):
    with viewed(twin) as view:
        drawn, result = draw_all(view), view.result
        assert list(drawn)[:2] == ["Map", "Overview"]
        assert {"Thinning", "Friction", "Fronts", "Misfit", "Parameter fields"} < set(drawn)
        assert not [title for title, own in drawn.items() if "flowline" in own.caption]
        near = drawn["Map"].figure.axes[1]
        speed = np.hypot(result["velocity_x"][-1], result["velocity_y"][-1])
        np.testing.assert_allclose(shading(near), speed, 1e-6)
        seen, members = points(near, "Observed, year 0.2"), points(near, "Members' fronts")
        assert all(near.viewLim.contains(*place) for place in seen)
        assert np.linalg.norm(seen[:, None] - members, axis=2).min(axis=1).max() < 1
        change = shading(drawn["Thinning"].figure.axes[0])
        np.testing.assert_allclose(change, result["thickness"][-1] - result["thickness"][0], 1e-5)
        scores = view.summary["front"][-1]
        title = drawn["Fronts"].figure.axes[-1].get_title("left")
        assert title.endswith(f"{scores['before']:,.0f} → {scores['after']:,.0f} m")


def test_an_unfinished_run_has_a_band_in_place_of_the_members(twin, tmp_path):
    path = shutil.copyfile(twin, tmp_path / "stopped.nc")
    for snapshots in (2, 1):
        with h5py.File(path, "r+") as file:
            file["snapshots_written"][()], file["run_status"][()] = snapshots, 0
        with viewed(path) as view:
            drawn = draw_all(view)
            labels = drawn["Map"].figure.axes[0].get_legend_handles_labels()[1]
            assert {"Mean front", "Band"} < set(labels) and "Members' fronts" not in labels
            assert ("Fronts" in drawn) == (snapshots > 1)
            assert len(player.animation(view)["frames"]) == snapshots
    with h5py.File(path, "r+") as file:
        file["snapshots_written"][()] = 0
    assert "<img" not in write_report(path).read_text("utf-8")


def test_one_member_with_no_centreline_is_told_by_its_area(tmp_path):
    with viewed(run(scenes.fjord({"time.end": 0.2}, dx=1000), tmp_path / "bare.nc")) as view:
        assert set(draw_all(view)) == {"Map", "Overview", "Thinning", "Mass budget", "Phases"}
        assert f"area of {view.result['ice_area'][0, 0] / 1e6:.3g} km²" in answer(view)[0]
        assert set(player.animation(view)["frames"][0]["lines"]) == {"front"}


@pytest.mark.parametrize("along_y", [False, True])
def test_a_thin_grid_is_stretched_and_its_front_is_in_its_place(tmp_path, along_y):
    config = scenes.channel({"time.end": 0.2}, along_y)
    with viewed(run(config, tmp_path / "thin.nc")) as view:
        figure, caption = view.chapters(figures.FIGURES)["Answer"]["Map"](view)
        front = points(figure.axes[0], "Front")
        assert "stretched" in caption
        terminus = view.result["terminus"][-1, 0] / 1000
        assert front[:, int(along_y)] == pytest.approx(terminus, abs=0.01)
        assert np.ptp(front[:, int(not along_y)]) == pytest.approx(0.5)


def test_observed_maps_are_compared_where_they_were_seen(tmp_path):
    """The points are 30 m above the first surface."""
    rows = [f"2010-01-03,{x},5200,{650 - 0.034 * x}" for x in (2000, 4000, 9000)]
    (tmp_path / "seen.csv").write_text("\n".join(["date,easting,northing,surface", *rows]))
    keys = scenes.LINE | {
        "time": {"start": "2010-01-01", "end": "2010-01-20", "output_every": 0.01},
        "observations.surface": {"file": str(tmp_path / "seen.csv"), "sigma": 5},
        "filter.scheme": "none",
    }
    with viewed(run(scenes.fjord(keys, dx=1000), tmp_path / "seen.nc")) as view:
        (squares,) = draw_all(view)["Misfit"].figure.axes[0].collections
    assert squares.get_array().tolist() == pytest.approx([-30] * 3, abs=5)
    centres = [path.vertices[:4].mean(axis=0) for path in squares.get_paths()]
    np.testing.assert_allclose(centres, [[2, 5.2], [4, 5.2], [9, 5.2]])


def test_the_animation_has_north_up_and_keeps_within_its_size(twin, monkeypatch):
    with viewed(twin) as view:
        frames = player.animation(view)["frames"]
        image = Image.open(io.BytesIO(base64.b64decode(frames[0]["maps"]["speed"].split(",")[1])))
        opaque = np.array(image.convert("RGBA"))[..., 3] > 0
        assert (opaque[::-1] == (view.ice(0) >= 0.5)).all()
        monkeypatch.setattr(player, "MOST_BYTES", 5 * len(json.dumps(frames[-1])) // 2)
        assert len(frames) == 3
        assert player.animation(view)["frames"] == frames[::2]


def test_check_draws_the_inputs(tmp_path):
    commands.main(["check", "fjord", "--figure", str(tmp_path / "in.svg")], standalone_mode=False)
    text = (tmp_path / "in.svg").read_text("utf-8")
    assert all(words in text for words in ("Bed", "Initial front", "inflow", "friction", "Gate"))


def test_the_slider_moves_the_maps_and_the_fronts(page):
    def scene():
        lines = [page.get_attribute(f"#{part}", "d") for part in ("front", "band", "truth")]
        return [*lines, page.get_attribute("#shading", "href"), page.inner_text("#mapped-date")]

    before = scene()
    assert page.inner_text("#date") == "Year 0"
    page.click("#play")
    page.wait_for_selector('#date:text-is("Year 0.2")')
    assert all(new and new != old for old, new in zip(before, scene(), strict=True))
    front, seen = (page.evaluate(f"byId('{part}').getBBox().x") for part in ("front", "mapped"))
    assert abs(front - seen) < player.UNITS
    speeds, pixels = page.inner_text("#scale"), page.locator("#windows").screenshot()
    page.select_option("#layer", "thickening")
    assert page.inner_text("#scale") != speeds
    assert page.locator("#windows").screenshot() != pixels


def test_names_stay_text_and_a_narrow_window_holds_the_page(page):
    assert page.inner_text("h1") == MARKUP
    assert page.locator("#bold").count() == 0
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
