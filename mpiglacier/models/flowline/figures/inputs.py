"""A config's glacier on its grid, with every observation that its tables hold."""

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.experiment.coordinates import DEGREES
from mpiglacier.experiment.inputs import Inputs
from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.report.overview import Map, Overview, render_overview
from mpiglacier.units import Array

from ..model import FlowlineModel


def picture(model: FlowlineModel, inputs: Inputs, rows: Array, form: str) -> bytes:
    rows = rows[np.isfinite(rows["x"] + rows["value"])]
    table = np.array([rows["year"], rows["x"], rows["value"]])
    observed = {kind: table[:, rows["kind"] == kind] for kind in Kind}
    observed[Kind.DISCHARGE][2] /= model.config.get("observations.discharge.share") or 1.0
    if speeds := model.speeds:
        year = np.full(speeds.x.size, inputs.last_dates.get("balance.speed", np.nan))
        observed[Kind.VELOCITY] = np.hstack([observed[Kind.VELOCITY], [year, *speeds[:2]]])
    known = model.constants()
    pair, line = next(iter(inputs.line.items()), (None, None))
    overview = Overview(
        bed=np.array([model.x, known["bed"]]),
        width=np.array([model.x, known["width"]]) if model.config.glacier.width else None,
        first_surface=_first_surface(model),
        surfaces=observed[Kind.SURFACE],
        speeds=observed[Kind.VELOCITY],
        fronts=observed[Kind.TERMINUS],
        discharge=observed[Kind.DISCHARGE],
        map=None if line is None else Map(line[:, 0], line[:, 1:], pair == DEGREES),
        dated=model.config.time.calendar.dated,
    )
    return render_overview(overview, form)


def _first_surface(model: FlowlineModel) -> Array:
    geometry = model.unspread_geometry
    thickness, terminus = model.first_profile(model.setup(TRUTH, None), None)
    thickness = thickness[: model.x.size]
    ice = np.logical_and.accumulate((thickness >= geometry.least[0]) & (model.x <= terminus))
    return np.array([model.x, geometry.surface(thickness)[0]])[:, ice]
