"""The frames that the page's slider plays, as plain data in metres."""

from typing import Any

import numpy as np

from mpiglacier.files.schedule import INSTANT
from mpiglacier.report.view import View, evenly
from mpiglacier.units import Array

MOST_FRAMES, MOST_POINTS = 500, 250
"""These keep the frames of any run under 5 MB."""


def film(view: View) -> dict[str, Any] | None:
    snapshots = view.result.lengths["snapshot"]
    if not snapshots:
        return None
    shown = view.x < view.reach + view.x[1]
    return {
        "bed": _columns(4 * MOST_POINTS, x=view.x[shown], z=view.result["bed"][shown]),
        "frames": [_frame(view, snapshot) for snapshot in evenly(snapshots, MOST_FRAMES)],
    }


def _frame(view: View, snapshot: int) -> dict[str, Any]:
    year, ice = view.result.stored("snapshot_year")[snapshot], view.section(snapshot)
    years, fronts = view.fronts
    row = np.searchsorted(years, year - INSTANT)  # like the profiles, before any analysis
    frame = {
        "date": view.calendar.name(year).capitalize(),
        "ice": _columns(MOST_POINTS, **ice._asdict()),
        "range": [round(fronts.low[row]), round(fronts.high[row])],
    }
    if view.config.twin:
        x, z = view.true_outline(snapshot)
        frame["truth"] = _columns(MOST_POINTS, x=x[:-1], z=z[:-1])
    return frame


def _columns(most: int, **columns: Array) -> dict[str, list[float]]:
    return {
        name: values[evenly(values.size, most)].round(1).tolist()
        for name, values in columns.items()
    }
