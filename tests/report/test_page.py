"""The `report` command, and the page that it writes."""

import re
import shutil
import subprocess
import sys

import h5py
import matplotlib
import pytest
from matplotlib.image import imread

import mpiglacier
from mpiglacier.cli import commands
from mpiglacier.errors import InputError
from mpiglacier.report import figures
from mpiglacier.report.page import write_report

SMALL = {"ensemble.members": 4, "time.end": 0.2, "grid.dx": 100, "grid.dz": 10}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "twin.nc"
    mpiglacier.run(mpiglacier.load_config("twin", SMALL), path)
    return path


@pytest.fixture
def result(original, tmp_path, monkeypatch):
    """A copy to change. One figure is enough here, and keeps these tests quick."""
    monkeypatch.setattr(
        figures, "FIGURES", {"Glacier": {"Mass budget": figures.series.mass_budget}}
    )
    monkeypatch.setattr("mpiglacier.models.flowline.figures.report.FIGURES", {})
    return shutil.copyfile(original, tmp_path / "twin.nc")


def test_the_page_lies_beside_the_result_and_needs_nothing_else(result, capsys):
    commands.main(["report", str(result)], standalone_mode=False)
    assert capsys.readouterr().out == f"{result.with_suffix('.html')}\n"
    text = result.with_suffix(".html").read_text("utf-8")
    assert text.index("4 members") < text.index('class="answer"') < text.index("<table")
    assert text.count('class="answer"') == 3
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="(.*?)"', text))
    assert '<img alt="Mass budget. Ice gained' in text


def test_the_overview_comes_before_the_tables(result, monkeypatch):
    monkeypatch.setitem(figures.FIGURES, figures.OPENING, {"Overview": figures.overview.overview})
    text = write_report(result).read_text("utf-8")
    assert text.index('alt="Overview') < text.index("<table") < text.index('alt="Mass budget')
    assert "m³ per m of width" in text


def test_figures_are_saved_for_print_whatever_the_users_style(result, tmp_path):
    with matplotlib.rc_context({"savefig.bbox": "tight", "text.usetex": True}):
        write_report(result, tmp_path / "new" / "page.html", tmp_path / "figures")
        assert matplotlib.rcParams["text.parse_math"]
    assert imread(tmp_path / "figures" / "mass-budget.png").shape[1] == int(178 / 25.4 * 300)
    assert (tmp_path / "figures" / "mass-budget.pdf").read_bytes().startswith(b"%PDF")


def test_a_result_with_no_time_yet_gets_a_warning_and_no_figures(result):
    with h5py.File(result, "r+") as file:
        file["snapshots_written"][()] = file["run_status"][()] = 0
    text = write_report(result).read_text("utf-8")
    assert "it covers no time yet" in text
    assert "<img" not in text and "<svg" not in text


def test_an_earlier_page_is_replaced(result):
    page = write_report(result)
    whole = page.read_bytes()
    page.write_bytes(whole[:500])
    assert write_report(result).read_bytes() == whole


@pytest.mark.parametrize("name", ["twin.nc", "notes.html", "link.html"])
def test_no_other_file_is_replaced(result, tmp_path, name):
    (tmp_path / "notes.html").write_text("<!doctype html>\n<p>My notes")
    (tmp_path / "link.html").symlink_to(result)
    before = (tmp_path / name).read_bytes()
    with pytest.raises(InputError, match=f"{name}: exists and is not a report"):
        write_report(result, tmp_path / name)
    assert (tmp_path / name).read_bytes() == before


def test_a_figure_does_not_replace_the_result(result, tmp_path):
    with pytest.raises(InputError, match="is not a figure"):
        write_report(result.rename(tmp_path / "mass-budget.pdf"), figures=tmp_path)


def test_bad_paths_are_named(result, tmp_path):
    with pytest.raises(InputError, match=r"missing\.nc: cannot be read"):
        write_report(tmp_path / "missing.nc")
    with pytest.raises(InputError, match="exists and is not a report"):
        write_report(result, tmp_path)
    with pytest.raises(InputError, match=r"twin\.nc is not a folder"):
        write_report(result, figures=result)
    assert list(tmp_path.iterdir()) == [result]


def test_other_commands_load_no_plotting_library():
    code = (
        "import sys, mpiglacier.cli, mpiglacier.report.tables; print('matplotlib' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
