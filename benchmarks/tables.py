"""The time and the memory that tables take to read, and to refuse when they pass a limit.

Each table is read in a fresh process, which may not take more than `CAP` bytes of address space.
"""

import functools
import multiprocessing
import os
import resource
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import openpyxl

from mpiglacier.config.source import Source
from mpiglacier.errors import InputError
from mpiglacier.experiment.coordinates import DEGREES
from mpiglacier.experiment.placing import place_points
from mpiglacier.tables.table import read_table

CAP = 1_500_000_000
LINE = {DEGREES: np.array([[0, -45, 70], [20_000, -44.476, 70]])}

Writer = Callable[[Path, int], None]


def rows(count: int) -> zip:
    """Profiles of 200 heights, one profile to a day."""
    dates = (np.datetime64("1990-01-01") + np.arange(count) // 200).tolist()
    heights = np.random.default_rng(0).uniform(50, 900, count).round(2).tolist()
    return zip(dates, (100 * (np.arange(count) % 200)).tolist(), heights, strict=True)


def long(header: str, form: str) -> Writer:
    def write(path: Path, count: int) -> None:
        path.write_text("\n".join([header, *(form.format(*row) for row in rows(count))]))

    return write


def points(path: Path, count: int) -> None:
    north = (70 + np.random.default_rng(0).uniform(-0.002, 0.002, count)).tolist()
    lines = (
        f"{date},{x / 38_180 - 45:.6f},{latitude:.6f},{height}"
        for (date, x, height), latitude in zip(rows(count), north, strict=True)
    )
    path.write_text("\n".join(["date,lon,lat,h_msl", *lines]))


def wide(path: Path, count: int, by_date: bool = True) -> None:
    dates = [str(day) for day in np.datetime64("1990-01-01") + np.arange(count // 200)]
    x = [str(100 * i) for i in range(200)]
    corner, across, down = ("x", dates, x) if by_date else ("date", x, dates)
    cells = ",".join(map(str, np.random.default_rng(0).uniform(50, 900, len(across)).round(2)))
    path.write_text("\n".join([",".join([corner, *across]), *(f"{a},{cells}" for a in down)]))


def workbook(path: Path, count: int) -> None:
    book = openpyxl.Workbook()
    for row in [("date", "x", "surface"), *rows(count)]:
        book.active.append(row)
    book.save(path)


def swollen_workbook(path: Path, count: int) -> None:
    """A workbook's size is judged before its sheets are parsed, so any rows will do."""
    workbook(path, 1)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b"<row><c><v>123.45</v></c></row>" * count)


def sparse_workbook(path: Path, count: int) -> None:
    book = openpyxl.Workbook()
    for row in range(1, count // 16_384 + 1):
        book.active.cell(row, 16_384, 1)
    book.save(path)


READ: dict[str, tuple[Writer, int]] = {
    "ISO dates and commas": (long("date,x,z", "{:%Y-%m-%d},{:.1f},{:.2f}"), 10**6),
    "day-first dates and semicolons": (long("date;x;z", "{:%d/%m/%Y};{:.1f};{:.2f}"), 10**6),
    "month names and padded spaces": (long("date x z", "{:%d %b %Y} {:10.1f} {:10.2f}"), 10**6),
    "points by longitude and latitude": (points, 10**6),
    "a column for each date": (wide, 10**6),
    "a column for each distance": (functools.partial(wide, by_date=False), 10**6),
    "a workbook": (workbook, 10**5),
}
REFUSED: dict[str, tuple[Writer, int]] = {
    "a column for each date": (wide, 9 * 10**6),
    "a column for each distance": (functools.partial(wide, by_date=False), 3 * 10**7),
    "a workbook that unpacks too large": (swollen_workbook, 10**7),
    "a workbook with cells far to the right": (sparse_workbook, 10**8),
}


def peak_megabytes() -> float:
    """Linux's own figure starts afresh in a new process, as `getrusage`'s does not."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3


def read(path: Path) -> tuple[float, float, int]:
    """The processor's seconds, the added megabytes, and the count of values (0 if refused)."""
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    source = Source(file=path)
    placer = functools.partial(place_points, LINE, None, source)
    before, began = peak_megabytes(), time.process_time()
    try:
        table = read_table(source, "surface", key="k", x="required", time="required", placer=placer)
        count = table.value.size
    except InputError as error:
        assert "limit" in str(error), error
        count = 0
    return time.process_time() - began, peak_megabytes() - before, count


def measure(write: Writer, count: int, expected: int) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder) / "table", count)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            *cost, found = pool.apply(read, [path])
    assert found == expected
    return np.array(cost)


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Each thread would reserve address space.
    for name, (write, count) in READ.items():
        tenth, whole = (measure(write, size, size) for size in (count // 10, count))
        print(
            f"{name}: {whole[0]:.1f} s and {whole[1]:.0f} MB for {count:,} values,",
            "{:.1f} and {:.1f} times a tenth's".format(*whole / tenth),
        )
    for name, (write, count) in REFUSED.items():
        print(
            f"{name}: {count:,} cells refused in",
            "{:.2f} s and {:.0f} MB".format(*measure(write, count, 0)),
        )
