"""What the flow is fitted to: monthly medians of speed and discharge, and thinned surfaces.

Thousands of correlated rows would collapse an ensemble. So each median's error also allows for
what a model driven by the front cannot explain, and for its being shared with its neighbours.
"""

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.calibration.front_record import FrontRecord
from mpiglacier.experiment.observation_rows import ROW
from mpiglacier.units import Array
from mpiglacier.verification.baselines import line_in_front
from mpiglacier.verification.series import month_numbers, monthly_medians

from ..model import FlowlineModel
from .records import Records

PLACES = 10
"""A profile is thinned to about this many points."""

SURFACE_SIGMA = 20.0
LEAST_ERROR, PROFILE_ERROR = 0.015, 0.06
"""As shares of a speed or a discharge: in a long series, and where there are too few to tell."""


def flow_targets(
    records: Records, record: FrontRecord, model: FlowlineModel, split: float
) -> Array:
    """Rows of observations that lie on the ice during the run. A surface becomes a thickness.

    Those up to the split owe nothing to the later ones, not even their errors.
    """
    start, geometry, blocks = model.config.time.span[0], model.unspread_geometry, [np.zeros(0, ROW)]
    for rows in (records.speeds, records.surfaces, records.discharge):
        rows = rows[(rows["year"] >= start) & (rows["x"] >= model.x[0])]
        rows = rows[rows["x"] < np.interp(rows["year"], *model.front) - 1.5 * geometry.dx]
        places = np.unique(rows["x"])
        if places.size > PLACES:
            spacing = np.ptp(places) / PLACES
            stations = places[0] + (np.floor((rows["x"] - places[0]) / spacing) + 0.5) * spacing
            near = abs(rows["x"] - stations) <= max(geometry.dx, np.median(np.diff(places))) / 2
            rows["x"] = stations
            rows = rows[near]
        for part in rows[rows["year"] <= split], rows[rows["year"] > split]:
            blocks += [
                _monthly(part[part["x"] == x], records, record) for x in np.unique(part["x"])
            ]
    targets = np.concatenate(blocks)
    surfaces = targets[targets["kind"] == Kind.SURFACE]
    bed, heights = geometry.sample(geometry.bed, surfaces["x"])[0], surfaces["value"]
    thickness = np.minimum(heights - bed, heights / geometry.freeboard.item())
    targets["value"][targets["kind"] == Kind.SURFACE] = thickness
    # An error in the height of floating ice is ten times as large in its thickness.
    targets["sigma"][targets["kind"] == Kind.SURFACE] *= np.where(heights - bed > thickness, 3, 1)
    return targets


def scatter(rows: Array) -> float:
    """The σ of a series' noise, from the steps between its successive values."""
    return (
        float(1.48 * np.median(abs(np.diff(rows["value"]))) / np.sqrt(2)) if rows.size > 5 else 0.0
    )


def _monthly(rows: Array, records: Records, record: FrontRecord) -> Array:
    months = month_numbers(rows["year"], records.calendar)
    years, values = monthly_medians(months, np.column_stack([rows["year"], rows["value"]])).T
    medians = np.repeat(rows[:1], years.size)
    medians["year"], medians["value"] = years, values
    if rows["kind"][0] == Kind.SURFACE:
        medians["sigma"] = SURFACE_SIGMA
    elif years.size < 8:
        medians["sigma"] = PROFILE_ERROR * values
    else:
        fronts = np.interp(years, *record) if record.x.size else np.zeros(years.size)
        rest = values - line_in_front(fronts, values, fronts)
        size = max(1.48 * np.median(abs(rest - np.median(rest))), LEAST_ERROR * values.mean())
        kept = np.clip(rest, -3 * size, 3 * size)
        memory = np.clip(kept[1:] @ kept[:-1] / (kept @ kept + 1e-300), 0.0, 0.8)
        medians["sigma"] = size * np.sqrt(2 * (1 + memory) / (1 - memory))
        medians = medians[abs(rest) <= 5 * size]
    return medians
