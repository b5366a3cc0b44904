"""The errors of the mean maps at the analyses, and other things that a result tells."""

from typing import Any

import numpy as np

from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.storage.reading import Result
from mpiglacier.units import Array
from mpiglacier.verification.scores import Summary, rms

from .sea import SHORE
from .totals import total_maps

SCORED = (QualityFlag.USED, QualityFlag.STOPPED_BY_THE_GATE, QualityFlag.ONLY_COMPARED)


def map_scores(result: Result, rows: Array) -> Summary:
    """Each is of the boxes and points that were observed, even in a twin."""
    found: dict[str, list[Summary]] = {"surface": [], "speed": [], "front": []}
    rows, years = result.observations(), result["analysis_year"]  # in the result's own order
    if not rows.size:
        return found
    before, after = (result[f"observation_{stage}"] for stage in ("before", "after"))
    scored = np.flatnonzero(np.isin(rows["flag"], SCORED) & np.isfinite(before + rows["value"]))
    scored = scored[rows["analysis"][scored] < years.size]
    scored = scored[np.lexsort((rows["analysis"][scored], rows["kind"][scored]))]
    breaks = np.diff([rows["analysis"][scored], rows["kind"][scored]]).any(axis=0)
    for own in np.split(scored, np.flatnonzero(breaks) + 1) if scored.size else ():
        kind, value = Kind(rows["kind"][own[0]]), rows["value"][own]
        errors = {"before": rms(before[own] - value), "after": rms(after[own] - value)}
        if kind == Kind.VELOCITY:
            # Slow ice would swamp the mean of the relative errors, so all share one scale.
            relative = (before[own] - value) / rms(value)
            errors = {"rms": rms(relative), "largest": float(abs(relative).max())}
        name = "speed" if kind == Kind.VELOCITY else kind.name.lower()
        found[name].append({"year": float(years[rows["analysis"][own[0]]])} | errors)
    return found


def flow_at(result: Result, kind: Kind, x: float) -> Array:
    """The mean speed and its σ at an observed point, or else on the centreline."""
    from scipy.ndimage import map_coordinates

    if kind == Kind.DISCHARGE:
        return np.full((result.lengths["snapshot"], 2), np.nan)
    rows, grid = result.observations(), result.config.grid.cells
    own = rows[(rows["x"] == x) & (rows["kind"] == kind)]
    line = [np.interp(x, result["centreline_distance"], result[f"centreline_{a}"]) for a in "xy"]
    place = np.array([own["easting"][0], own["northing"][0]] if own.size else line)
    index = ((place - [grid.west, grid.south]) / grid.dx - 0.5).clip(0)[::-1]
    window = tuple(slice(int(each), int(each) + 2) for each in index)

    def there(name: str) -> Array:
        maps = result.stored(name)[(slice(result.lengths["snapshot"]), *window)]
        at = (index % 1)[:, None]
        return np.array([map_coordinates(each, at, order=1, mode="nearest")[0] for each in maps])

    (u, v), (du, dv) = ([there(f"velocity_{a}{end}") for a in "xy"] for end in ("", "_spread"))
    return np.column_stack([np.hypot(u, v), np.hypot(du, dv)])


def exchanged(result: Any) -> float:
    """Each leg sends φ over the sea both ways, and sums the maps, which passes them about twice."""
    from scipy.ndimage import binary_dilation

    config, bed, rows = result.config, result["bed"], result.observations()
    rows = rows[(rows["kind"] > Kind.TERMINUS) & (rows["flag"] == QualityFlag.USED)]
    whole = min(2 * np.unique(rows["analysis"]).size, result.lengths["snapshot"])
    sea = np.count_nonzero(binary_dilation(bed < 0, iterations=SHORE))
    each = 2 * sea * result.lengths["snapshot"] + 4 * bed.size * whole
    sums = 2 * total_maps(bool(config.twin)) * bed.size * result.lengths["snapshot"]
    return 8.0 * (each * config.ensemble.members + sums)
