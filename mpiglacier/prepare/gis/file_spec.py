"""The command line names a file, a part of it and a date as FILE:NAME@DATE."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from mpiglacier.errors import InputError


@dataclass(frozen=True)
class FileSpec:
    """A spec names a file, perhaps a part of it (a variable, band or layer), and perhaps a date."""

    path: Path
    part: str | None = None
    date: dt.date | None = None

    def __str__(self) -> str:
        return f"{self.path}:{self.part}" if self.part else str(self.path)


def parse_file_spec(text: str) -> FileSpec:
    """Read FILE[:PART][@DATE]. The name of a file that exists is never split."""
    undated, _, date = text.rpartition("@")
    for name, day in ((text, ""), (undated, date)):
        for file, _, part in ((name, "", ""), name.rpartition(":")):
            if file and Path(file).exists() and not (part and not day and "@" in part):
                return FileSpec(Path(file), part or None, _iso_date(text, day) if day else None)
    raise InputError(f"{text}: there is no such file.")


def _iso_date(text: str, day: str) -> dt.date:
    try:
        return dt.date.fromisoformat(day)
    except ValueError:
        remedy = "write the date after @ as year-month-day: @2016-05-04."
        raise InputError(f"{text}: {remedy}") from None


def parse_correction(name: str, low: float, high: float, text: str) -> FileSpec | float | None:
    """Read --geoid or --firn, which is a raster, or a height in metres from `low` to `high`."""
    try:
        height = float(text)
    except ValueError:
        return parse_file_spec(text) if text else None
    if not low <= height <= high:
        raise InputError(f"--{name}: this is from {low} to {high} m everywhere, and never {text}.")
    return height
