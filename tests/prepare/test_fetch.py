"""`fetch`, against a server of its own and against local copies."""

import csv
import hashlib
import os
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest

from mpiglacier.cli.fetch import fetch
from mpiglacier.errors import InputError, RunError
from mpiglacier.prepare import originals
from mpiglacier.prepare.helheim import build

HELHEIM = Path(os.environ.get("MPIGLACIER_DATA", "unset")).absolute() / "helheim"
CONTENT = b"ice" * 5_000


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    """An empty data folder, and no way to any host but this one."""
    resolve = socket.getaddrinfo

    def loopback_only(host, *rest, **options):
        assert host == "127.0.0.1"
        return resolve(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("MPIGLACIER_DATA", str(tmp_path / "data"))
    return tmp_path / "data"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        fault = self.server.fault if self.path == "/b.dat" else None
        if fault == "silent":
            return
        self.send_response(404 if fault == "missing" else 200)
        self.send_header("Content-Length", len(CONTENT))
        self.end_headers()
        self.wfile.write({"cut": CONTENT[:100], "altered": CONTENT.upper()}.get(fault, CONTENT))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    """Two stand-in originals, from which one stand-in table is built."""

    def copy(source, target):
        (target / "flowline.csv").write_bytes((source / "b.dat").read_bytes())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.fault = [], None
        site, checksum = f"http://127.0.0.1:{server.server_port}", hashlib.sha256(CONTENT)
        files = [
            originals.Original(n, checksum.hexdigest(), f"{site}/{n}") for n in ("a.dat", "b.dat")
        ]
        monkeypatch.setattr(build, "ORIGINALS", files)
        monkeypatch.setattr(build, "build", copy)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def run(*options):
    fetch.main(["helheim", *map(str, options)], standalone_mode=False)


def test_each_file_is_downloaded_once(server, data, capsys):
    run()
    run()
    assert server.asked == ["/a.dat", "/b.dat"]
    assert (data / "helheim/flowline.csv").read_bytes() == CONTENT
    assert "Downloading 2 of 2: b.dat" in capsys.readouterr().err


def test_an_older_download_gains_only_what_it_lacks(server, data):
    for old in ("helheim-originals/a.dat", "helheim/surface.csv"):
        (data / old).parent.mkdir(parents=True)
        (data / old).write_bytes(CONTENT)
    run()
    assert server.asked == ["/b.dat"]
    assert (data / "helheim/flowline.csv").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("altered", "wrong checksum"),
        ("cut", "connection broke"),
        ("silent", "connection failed"),
        ("missing", "404"),
    ],
)
def test_a_failed_download_leaves_only_whole_files_and_can_be_resumed(server, data, fault, cause):
    server.fault = fault
    with pytest.raises(RunError, match=rf"/b.dat: .*{cause}.*--from"):
        run()
    assert sorted(path.name for path in data.rglob("*")) == ["a.dat", "helheim-originals"]
    server.fault = None
    run()
    assert server.asked == ["/a.dat", "/b.dat", "/b.dat"]


def test_local_copies_are_checked_and_nothing_is_downloaded(server, data, tmp_path):
    (tmp_path / "a.dat").write_bytes(CONTENT)
    with pytest.raises(InputError, match=r"(?s)1 of the 2 originals.*/b.dat"):
        run("--from", tmp_path)
    (tmp_path / "b.dat").write_bytes(CONTENT[1:])
    with pytest.raises(InputError, match=r"b.dat: the checksum is wrong"):
        run("--from", tmp_path)
    assert not data.exists()
    (tmp_path / "b.dat").write_bytes(CONTENT)
    run("--from", tmp_path)
    assert (data / "helheim/flowline.csv").exists()
    assert not server.asked


def test_a_data_folder_that_cannot_be_written_is_found_before_downloading(server, data):
    data.touch()
    with pytest.raises(InputError, match="cannot be written"):
        run()
    assert not server.asked


def column(path, name):
    with path.open() as file:
        rows = csv.DictReader(file)
        return {(row.get("date"), row["x_m"]): float(row[name]) for row in rows if row[name]}


needs_originals = pytest.mark.skipif(
    not all((HELHEIM / "originals" / each.name).is_file() for each in build.ORIGINALS),
    reason="MPIGLACIER_DATA does not have all the originals",
)


@needs_originals
def test_the_stated_size_is_that_of_the_originals():
    size = sum((HELHEIM / "originals" / each.name).stat().st_size for each in build.ORIGINALS)
    manual = (Path(__file__).parents[2] / "docs/helheim-data.md").read_text(encoding="utf-8")
    for text in (fetch.help, manual):
        assert f" {size / 1e6:.0f} MB" in text


@pytest.mark.slow
@needs_originals
def test_the_real_tables_match_the_reference(data):
    run("--from", HELHEIM / "originals")
    built = data / "helheim"
    assert "BedMachine" in (built / "CREDITS.md").read_text(encoding="utf-8")
    assert (built / "terminus.csv").read_text() == (HELHEIM / "terminus.csv").read_text()
    for name in ("discharge_gt_per_yr", "error_gt_per_yr"):
        assert column(built / "discharge.csv", name) == column(HELHEIM / "discharge.csv", name)
    for file, name, relative, limit in [
        ("flowline.csv", "bed_m", False, 15),
        ("flowline.csv", "width_m", True, 0.1),
        ("surface.csv", "surface_m", False, 15),
        ("velocity.csv", "speed_m_per_yr", True, 0.01),
        ("catchment.csv", "easting_m", False, 50),
        ("catchment.csv", "northing_m", False, 50),
        ("catchment.csv", "bed_m", False, 5),
        ("catchment.csv", "surface_m", False, 1),
        ("catchment.csv", "speed_m_per_yr", True, 0.01),
        ("catchment.csv", "smb_m_per_yr", False, 0.02),
        ("catchment.csv", "flux_width_m", True, 0.02),
        ("catchment.csv", "flux_gt_per_yr", True, 0.02),
        ("catchment.csv", "main_branch_share", False, 0.02),
    ]:
        ours, reference = column(built / file, name), column(HELHEIM / file, name)
        assert len(ours.keys() ^ reference.keys()) <= 0.01 * len(reference)
        a, b = np.array([(ours[key], reference[key]) for key in ours.keys() & reference.keys()]).T
        assert np.sqrt(np.mean((a / b - 1 if relative else a - b) ** 2)) < limit
