"""The picture of a glacier's inputs, for `extract` and for `check --figure`."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.atomic_write import replacing
from mpiglacier.dates import decimal_year
from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.line import LONGITUDE_LATITUDE
from mpiglacier.prepare.gis.point_tables import coordinates_of
from mpiglacier.prepare.gis.profile import Profile
from mpiglacier.report.overview import FORMATS, Map, Overview, render_overview
from mpiglacier.tables.table import read_table
from mpiglacier.units import Array

if TYPE_CHECKING:
    from mpiglacier.experiment.experiment import Experiment
    from mpiglacier.prepare.gis.flowline_data import FlowlineData


def picture_of_flowline(data: "FlowlineData") -> bytes:
    """Return a PNG of what `extract` has read."""
    bed, line = data.bed, data.line
    fronts = [(decimal_year(date), x, x) for date, x in data.fronts]
    traces = [(decimal_year(each.front.date), rows) for each in data.traces for rows in each.pieces]
    overview = Overview(
        bed=np.array([bed.x, bed.value]),
        width=np.array([bed.x, data.width.at(bed.x)]) if data.width else None,
        surfaces=_rows(data.surfaces),
        speeds=_rows(data.speeds),
        fronts=np.reshape(fronts, (-1, 3)).T,
        map=Map(line.x, line.at(line.x, LONGITUDE_LATITUDE), True, traces),
    )
    return render_overview(overview)


def draw_experiment(experiment: "Experiment", path: Path) -> None:
    """Draw a config's glacier on its grid, with every observation that its tables hold."""
    from mpiglacier.assimilation.observations import Kind

    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"--figure: {path} must end in .png, .pdf or .svg.")
    model, rows = experiment.model, experiment.observations
    rows = rows[np.isfinite(rows["x"] + rows["value"])]
    table = np.array([rows["year"], rows["x"], rows["value"]])
    observed = {each.name.lower(): table[:, rows["kind"] == each] for each in Kind}
    observed["discharge"][2] /= model.config.get("observations.discharge.share") or 1.0
    x, bed = model.x, model.nominal.bed[: model.x.size]
    overview = Overview(
        bed=np.array([x, bed]),
        width=np.array([x, model.nominal.width[: x.size]]) if model.config.glacier.width else None,
        first_surface=_first_surface(experiment),
        surfaces=observed["surface"],
        speeds=np.hstack([observed["velocity"], _balance_speeds(experiment)]),
        fronts=observed["terminus"],
        discharge=observed["discharge"],
        map=_map(experiment),
        dated=experiment.schedule.calendar.dated,
    )
    try:
        with replacing(path) as stream:
            stream.write(render_overview(overview, kind))
    except OSError as error:
        raise InputError(f"{path}: this file cannot be written: {error.strerror}.") from None


def _rows(profiles: list[Profile]) -> Array:
    blocks = [
        (np.full(len(each.x), decimal_year(each.date) if each.date else np.nan), each.x, each.value)
        for each in profiles
    ]
    return np.hstack([np.zeros((3, 0)), *blocks])


def _first_surface(experiment: "Experiment") -> Array:
    from mpiglacier.experiment.random_streams import TRUTH

    model = experiment.model
    setup = model.setup(TRUTH, None)
    thickness, terminus = model.first_profile(setup, None)
    freeboard = 1 - setup.physics.ice_density / setup.physics.water_density
    surface = np.maximum(setup.line.bed + thickness, freeboard * thickness)
    ice = (thickness >= setup.line.least_thickness) & (model.nodes <= terminus)
    return np.array([model.nodes, surface])[:, np.logical_and.accumulate(ice)]


def _balance_speeds(experiment: "Experiment") -> Array:
    if not (speeds := experiment.speeds):
        return np.zeros((3, 0))
    year = experiment.inputs.last_dates.get("balance.speed", np.nan)
    return np.array([np.full(speeds.x.size, year), speeds.x, speeds.observed])


def _map(experiment: "Experiment") -> Map | None:
    """Find the line in the bed's table, if that has coordinates."""
    source = experiment.config.glacier.bed
    if source.file is None:
        return None
    table = read_table(source, "bed", key="glacier.bed", x="required", time="no")
    if table.x is None or not (placed := coordinates_of(table, source)):
        return None
    points, crs = placed
    whole = np.isfinite(table.x + points.sum(axis=1))
    return Map(table.x[whole], points[whole], crs is not None) if whole.sum() > 1 else None
