"""The data, in metres, for the page's animation of the cross-section."""

from typing import Any

import numpy as np

from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.report.view import even_indices
from mpiglacier.units import Array

from .view import ProfileView

MOST_FRAMES, MOST_POINTS = 500, 250
"""The most frames, and points in a profile. They keep any animation under 5 MB."""


def animation(view: ProfileView) -> dict[str, Any] | None:
    """The bed and the frames, ready for JSON, or None if no profile has been written."""
    snapshots = view.result.lengths["snapshot"]
    if not snapshots:
        return None
    shown = view.shown
    return {
        "bed": _thinned_lists(4 * MOST_POINTS, x=view.x[shown], z=view.result["bed"][shown]),
        "frames": [_frame(view, snapshot) for snapshot in even_indices(snapshots, MOST_FRAMES)],
    }


def _frame(view: ProfileView, snapshot: int) -> dict[str, Any]:
    """The date, the mean ice, the terminus's interval and any truth at one snapshot."""
    year, ice = view.result.stored("snapshot_year")[snapshot], view.section(snapshot)
    years, fronts = view.fronts
    row = np.searchsorted(years, year - INSTANT)  # like the profiles, before any analysis
    frame = {
        "date": view.calendar.name(year).capitalize(),
        "ice": _thinned_lists(MOST_POINTS, **ice._asdict()),
        "range": [round(fronts.low[row]), round(fronts.high[row])],
    }
    if view.config.twin:
        x, z = view.true_outline(snapshot)
        frame["truth"] = _thinned_lists(MOST_POINTS, x=x[:-1], z=z[:-1])
    return frame


def _thinned_lists(most: int, **columns: Array) -> dict[str, list[float]]:
    """Each array as a list of at most `most` evenly spaced values, rounded to 0.1 m."""
    return {
        name: values[even_indices(values.size, most)].round(1).tolist()
        for name, values in columns.items()
    }
