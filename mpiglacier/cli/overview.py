"""The pictures of a glacier's inputs that `extract` leaves beside its tables."""

from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.dates import decimal_year
from mpiglacier.prepare.gis.line import LONGITUDE_LATITUDE
from mpiglacier.prepare.gis.profile import Profile
from mpiglacier.report.map_panels import Panel, Sheet, render_sheet
from mpiglacier.report.overview import Map, Overview, render_overview
from mpiglacier.units import Array

if TYPE_CHECKING:
    from mpiglacier.prepare.gis.flowline_data import FlowlineData
    from mpiglacier.prepare.gis.plan.plan_data import PlanData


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


def picture_of_plan(data: "PlanData") -> bytes:
    """Return a PNG of the maps that a run in plan view will start from."""
    surface, velocity = data.start.surfaces[-1].values, data.start.velocities[-1].values
    panels = [
        Panel("Bed", "m above sea level", data.bed, signed=True),
        Panel("First surface, with its gaps filled", "m above sea level", surface),
        Panel("Its height above the bed", "m", surface - data.bed),
        Panel("Speed, where it was measured", "m/yr", velocity[0]),
    ]
    fronts = [piece for front in data.fronts for piece in front.pieces]
    window = data.window
    return render_sheet(Sheet(window.x, window.y, panels, window.line.vertices, fronts))


def _rows(profiles: list[Profile]) -> Array:
    blocks = [
        (np.full(len(each.x), decimal_year(each.date) if each.date else np.nan), each.x, each.value)
        for each in profiles
    ]
    return np.hstack([np.zeros((3, 0)), *blocks])
