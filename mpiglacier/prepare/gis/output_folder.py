"""This module writes what `extract` leaves: the tables, and a config that runs them."""

from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import jinja2

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis import csv_files
from mpiglacier.prepare.gis.first_run import FirstRun
from mpiglacier.prepare.gis.flowline_data import FlowlineData
from mpiglacier.prepare.gis.line import LONGITUDE_LATITUDE
from mpiglacier.prepare.gis.profile import Profile
from mpiglacier.prepare.gis.request import Request

CONFIG = "glacier.toml"
PICTURE = "overview.png"
_FILES = CONFIG, PICTURE, *csv_files.TABLES
PLAN_FILES = "plan.nc", "plan_fronts.geojson", "plan_terminus.csv", "plan.png"
PLAN_MAPS, PLAN_FRONTS, PLAN_TERMINUS, PLAN_PICTURE = PLAN_FILES

Files = dict[str, Callable[[Path], object]]
"""These are more files by their names, each with a function that writes it."""


def check_target(folder: Path, inputs: tuple[Path, ...], overwrite: bool, plan: bool) -> None:
    """Refuse to replace an input at all, or any other file without --overwrite."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder with -o.")
    taken = [folder / name for name in _FILES + PLAN_FILES * plan if (folder / name).exists()]
    for path in taken:
        if any(map(path.samefile, inputs)):
            raise InputError(f"{path}: this input would be replaced. Name another folder with -o.")
    if taken and not overwrite:
        raise InputError(f"{taken[0]} exists. Give --overwrite, or name another folder with -o.")


def warn_of_old_files(folder: Path, data: FlowlineData, more: Files, request: Request) -> None:
    """Name any file that is not replaced, since it would pass for part of the new set."""
    tables = {csv_files.TERMINUS: data.fronts, csv_files.VELOCITY: data.speeds}
    for name, content in (tables | {name: more.get(name) for name in PLAN_FILES[:3]}).items():
        if not content and (folder / name).exists():
            request.warn(f"{folder / name} was kept from before. Delete it if it does not belong.")


def write_folder(
    folder: Path, data: FlowlineData, run: FirstRun, notes: list[str], picture: bytes, more: Files
) -> None:
    """Write the tables, the picture and the config. The notes become comments in the config."""
    longitude, latitude = data.line.at(data.bed.x, LONGITUDE_LATITUDE).T
    place = {"x_m": data.bed.x, "longitude": longitude, "latitude": latitude}
    columns = place | {"bed_m": data.bed.value.round(1)}
    if data.width:
        columns["width_m"] = data.width.at(data.bed.x).round()
    with csv_files.staged(folder) as stage:
        csv_files.write_columns(stage / csv_files.FLOWLINE, columns, decimals=6)
        csv_files.write_observations(stage, data.surfaces, data.speeds, data.fronts)
        (stage / PICTURE).write_bytes(picture)
        (stage / CONFIG).write_text(_config(data, run, notes), encoding="utf-8")
        for name, write in more.items():
            write(stage / name)


def describe(data: FlowlineData) -> list[str]:
    """Describe each thing that was found, in one line."""

    def line(kind: str, profile: Profile, unit: str) -> str:
        name = f"{kind} of {profile.date}" if profile.date else kind
        return (
            f"{name}: {profile.value.min():.0f} to {profile.value.max():.0f} {unit} at "
            f"{len(profile.x)} points, x = {profile.x[0]:.0f} to {profile.x[-1]:.0f} m, "
            f"from {profile.source}"
        )

    lines = [line("Bed", data.bed, "m")]
    lines += [line("Width", data.width, "m")] if data.width else []
    lines += [line("Surface", profile, "m") for profile in data.surfaces]
    lines += [line("Speed", profile, "m/yr") for profile in data.speeds]
    if data.fronts:
        dates, x = zip(*data.fronts, strict=True)
        span = f"x = {min(x):.0f} to {max(x):.0f} m"
        lines.append(f"Fronts: {len(x)}, from {dates[0]} to {dates[-1]}, {span}")
    return lines


def _config(data: FlowlineData, run: FirstRun, notes: list[str]) -> str:
    # What the run starts from is not an observation of it.
    dates = {
        "terminus": [front.date for front in data.fronts],
        "surface": [profile.date for profile in data.surfaces if profile.date],
        "velocity": [profile.date for profile in data.speeds if profile.date],
    }
    observed = [kind for kind, days in dates.items() if run.start and days and days[-1] > run.start]
    text = (files(__package__) / f"{CONFIG}.jinja").read_text(encoding="utf-8")
    template = jinja2.Template(text, trim_blocks=True, undefined=jinja2.StrictUndefined)
    shift = round(-float(run.origin), 1)
    comments = map(_comment, notes)
    return template.render(
        run=run, width=data.width, shift=shift, observed=observed, notes=comments
    )


def _comment(text: str) -> str:
    """Escape line breaks and the like, so that a file's name cannot end the comment."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
