"""The page in a real browser."""

import json

import h5py
import pytest

import mpiglacier
from mpiglacier.report.page import write_report
from tests.support import MARKUP

pytestmark = pytest.mark.slow

SMALL = {"ensemble.members": 4, "time.end": 0.2, "grid.dx": 100, "grid.dz": 10}
NAME = "<b id=bold>$_$.nc"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("browser") / NAME
    mpiglacier.run(mpiglacier.load_config("twin", SMALL), path)
    with h5py.File(path, "r+") as file:
        file.attrs["title"], file.attrs["input_warnings"] = MARKUP, json.dumps([MARKUP])
        file.attrs["config"] += f"\n# {MARKUP}"
    return write_report(path)


def test_the_slider_moves_the_glacier_and_the_date(page):
    def shapes():
        return [page.get_attribute(part, "d") for part in ("#ice", "#spread", "#range", "#truth")]

    before = shapes()
    assert page.inner_text("#date") == "Year 0"
    page.press("#slider", "End")
    assert page.inner_text("#date") == "Year 0.2"
    assert all(new and new != old for old, new in zip(before, shapes(), strict=True))


def test_play_runs_to_the_end_and_stops(page):
    page.click("#play")
    page.wait_for_selector('#date:text-is("Year 0.2")')
    assert page.inner_text("#play") == "Play"


def test_names_stay_text(page):
    assert page.inner_text("h1") == MARKUP
    assert page.title().startswith(MARKUP)
    assert page.inner_text(".warning").endswith(MARKUP)
    assert NAME in page.inner_text("#record")
    assert page.locator("#bold").count() == 0


def test_a_narrow_window_holds_the_page(page):
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
