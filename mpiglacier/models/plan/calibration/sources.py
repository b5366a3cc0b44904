"""The keys that name the maps of `extract --plan`, as far as those were known by the cut-off."""

import datetime as dt
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpiglacier.calibration.draft import FILES, Draft
from mpiglacier.calibration.friction import keeps_friction
from mpiglacier.dates import decimal_year, iso_date
from mpiglacier.errors import InputError
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.prepare.gis.grid import Parts
from mpiglacier.prepare.gis.point_tables import read_points
from mpiglacier.prepare.gis.rasters import dated, open_raster
from mpiglacier.tables.table_file import DefaultOptions, TableFile
from mpiglacier.units import Array


class Sources(NamedTuple):
    """What the maps say that the config may not come to hold."""

    extent: Array | None = None  # the least and the greatest, by x and y
    pixel: float = 0.0
    start: float | None = None
    speed: dict[str, str] | None = None
    velocity: dict[str, dict[str, str]] | None = None


def choose_sources(draft: Draft, until: float | None) -> tuple[Draft, Sources]:
    """A config whose bed comes from elsewhere must name its own maps, and its grid's ranges."""
    draft, file = _with_shifted_tables(draft), draft.value("glacier.bed.file")
    if (in_folder := draft.path / FILES["plan"]["glacier.bed"]).exists():
        file = str(in_folder)
    if not (file and Path(file).exists()):
        return draft, Sources()
    with open_raster(Path(file)) as parts:
        if "start_surface" not in parts:
            return draft, Sources()
        bed = parts["bed"].layers()[0]
        surface, speed = (_latest(parts, name, until, file) for name in ("surface", "speed"))
        start = _known_on(parts, "start_surface")
        for key, name in ("surface", "surface"), ("velocity", "speed"):
            layers = parts[name].layers() if name in parts else []
            dates = [dated(layer, Path(file)).date or dt.date.min for layer in layers]
            # A lone map has made the start, and so has nothing more to tell.
            if len(dates) > 1 and decimal_year(dates[-1]) > start + INSTANT:
                draft = draft.choose(f"observations.{key}", {"file": file, "variable": name})
    assert bed.crs
    draft = draft.choose("grid.crs", bed.crs.to_string())
    if not draft.is_given("glacier.thickness"):
        draft = draft.choose("glacier.surface", {"file": file, "variable": surface})
    speeds = {"file": file, "variable": speed}
    if not (keeps_friction(draft) or draft.value("balance.velocity")):
        draft = draft.choose("balance.speed", speeds, "the friction is fitted to this")
    velocity = {a: speeds | {"variable": speed.replace("speed", f"v{a}")} for a in "xy"}
    pixel, axes = float(bed.grid.east[1] - bed.grid.east[0]), (bed.grid.east, bed.grid.north)
    extent = np.array([axis[[0, -1]] for axis in axes])
    return draft, Sources(extent, pixel, start if start > -math.inf else None, speeds, velocity)


def _known_on(parts: Parts, name: str) -> float:
    day = parts[name].label("known_on")
    return decimal_year(dt.date.fromisoformat(day)) if day else -math.inf


def _latest(parts: Parts, quantity: str, until: float | None, file: str) -> str:
    """The fullest version of a map for the start that draws on nothing past the cut-off."""
    years = {name: _known_on(parts, name) for name in parts if name.startswith(f"start_{quantity}")}
    known = [name for name in years if until is None or years[name] <= until + INSTANT]
    if not known:
        raise InputError(
            f"{file}: no {quantity} is known before {iso_date(min(years.values()))}, and the "
            "start needs one. Give a later --until"
        )
    return max(known, key=years.__getitem__)


def _with_shifted_tables(draft: Draft) -> Draft:
    """A folder's tables count x as its line does, and the model counts from the first point."""
    if draft.is_given("output.centreline") or not (line := draft.value("output.centreline.file")):
        return draft
    points = read_points(TableFile(Path(line), DefaultOptions(), key=None))[0]
    first = float(np.nanmin(points[:, 2])) if points.shape[1] == 3 else 0.0
    for key in ("observations.terminus", "observations.discharge") if first else ():
        if draft.value(key) and not draft.is_given(key):
            draft = draft.choose(f"{key}.x_shift", -first, "to count from the line's first point")
    return draft
