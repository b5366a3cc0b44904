"""This module writes a glacier's tables, so that either all of them appear or none does."""

import datetime as dt
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.profile import Front, Profile

TABLES = "flowline.csv", "surface.csv", "terminus.csv", "velocity.csv"
FLOWLINE, SURFACE, TERMINUS, VELOCITY = TABLES


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Give an empty folder to write in. Its files move to `folder` once the block has succeeded."""
    try:
        # On the same file system as the target, a move is one step.
        nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        with tempfile.TemporaryDirectory(prefix=".mpiglacier-", dir=nearest) as scratch:
            stage = Path(scratch, "stage")
            stage.mkdir()
            yield stage
            _publish(stage, folder)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{folder}: this folder cannot be written: {cause}.") from None


def _publish(stage: Path, folder: Path) -> None:
    if folder.exists():
        for file in list(stage.iterdir()):
            file.replace(folder / file.name)
    else:
        folder.parent.mkdir(parents=True, exist_ok=True)
        stage.rename(folder)


def write_columns(path: Path, columns: Mapping[str, Iterable[Any]], decimals: int = 1) -> None:
    """Write columns of numbers or dates as a table. NaN leaves its cell empty."""
    cells = ([_cell(value, decimals) for value in column] for column in columns.values())
    rows = [list(columns), *zip(*cells, strict=True)]
    path.write_text("".join(",".join(row) + "\n" for row in rows), encoding="utf-8")


def write_observations(
    folder: Path, surfaces: list[Profile], speeds: list[Profile], fronts: list[Front]
) -> None:
    """Write the table of surfaces, and those of speeds and fronts if there are any."""
    _write_profiles(folder / SURFACE, "surface_m", surfaces)
    if speeds:
        _write_profiles(folder / VELOCITY, "speed_m_per_yr", speeds)
    if fronts:
        dates, x = zip(*sorted(fronts), strict=True)
        write_columns(folder / TERMINUS, {"date": dates, "x_m": x}, decimals=0)


def _write_profiles(path: Path, column: str, profiles: list[Profile]) -> None:
    """Write dated profiles one after another, or a single one that has no date."""
    dates = [profile.date for profile in profiles if profile.date for _ in profile.x]
    x, values = np.hstack([(profile.x, profile.value) for profile in profiles])
    columns = ({"date": dates} if dates else {}) | {"x_m": x, column: values}
    if any(profile.span_days for profile in profiles):
        columns["span_days"] = [each.span_days or np.nan for each in profiles for _ in each.x]
    write_columns(path, columns)


def _cell(value: float | dt.date, decimals: int) -> str:
    if isinstance(value, dt.date):
        return str(value)
    # Adding zero turns -0 into 0.
    rounded = round(float(value), decimals) + 0.0
    return "" if np.isnan(rounded) else np.format_float_positional(rounded, trim="-")
