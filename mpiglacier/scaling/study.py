"""A scaling study's table, from the phase times that its results hold, and a projection from it.

Times leave out the start-up. Speed-up and efficiency are against the fewest ranks that were run.
"""

import csv
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from mpiglacier.errors import InputError
from mpiglacier.report.tables import Table
from mpiglacier.scaling.replay import CalibrationTimes, Network, RunTimes
from mpiglacier.storage.reading import Result
from mpiglacier.storage.variables import PHASES
from mpiglacier.verification.summary import summarise

Point = dict[str, Any]

PROJECTED_RANKS = 1000


def collect(paths: list[Path], network: Network) -> list[Point]:
    """One row for each finished result, in order of size and rank count."""
    points: dict[tuple[int, int], Point] = {}
    studied = set()
    for path in paths:
        with Result(path) as result:
            point = _measure(result, network)
            rest = result.config.model_dump(exclude={"ensemble": {"members"}, "checkpoint": True})
        studied.add(repr(rest))
        if len(studied) > 1:
            raise InputError(
                f"{path}: its config differs from that of {paths[0]} in more than its size"
            )
        if points.setdefault((point["members"], point["ranks"]), point) is not point:
            raise InputError(f"{path}: another result has the same members and ranks")
    fewest = min(ranks for _, ranks in points)
    for (members, ranks), point in points.items():
        strong = points.get((members, fewest))
        weak = points.get((members * fewest // ranks, fewest))
        point["speed_up"] = strong and strong["seconds"] / point["seconds"]
        point["efficiency"] = strong and point["speed_up"] * fewest / ranks
        point["weak_efficiency"] = weak and _cost(weak) / _cost(point)
    return [points[key] for key in sorted(points)]


def times_to_replay(paths: list[Path]) -> tuple[RunTimes | None, int]:
    """Those of the largest ensemble on its fewest ranks, and that ensemble's size."""

    def rank(path: Path) -> tuple[int, int]:
        with Result(path) as result:
            return -result.config.ensemble.members, len(result["phase_seconds"])

    with Result(min(paths, key=rank)) as result:
        return RunTimes.of(result), result.config.ensemble.members


def collect_calibrations(
    paths: list[Path], network: Network
) -> tuple[list[Point], CalibrationTimes]:
    """A row for each file of a calibration's times, and the times on the fewest ranks."""
    found = []
    for path in paths:
        try:
            stored = json.loads(path.read_text())
            point = {key: stored[key] for key in ("ranks", "cores", "seconds")}
            times = CalibrationTimes(stored["rounds"])
            point["oversubscribed"] = point["ranks"] > point["cores"]
            point["replayed_seconds"] = times.replay(point["ranks"], network)
        except (ValueError, LookupError, TypeError, ArithmeticError):
            raise InputError(f"{path}: `mpiglacier calibrate --times` did not write this") from None
        found.append((point, times))
    found.sort(key=lambda each: each[0]["ranks"])
    first, times = found[0]
    for point, _ in found:
        point["speed_up"] = first["seconds"] / point["seconds"]
        point["efficiency"] = point["speed_up"] * first["ranks"] / point["ranks"]
    return [point for point, _ in found], times


def _cost(point: Point) -> float:
    """Rank-seconds for each member."""
    return point["seconds"] * point["ranks"] / point["members"]


def _measure(result: Result, network: Network) -> Point:
    summary, seconds, config = summarise(result), result["phase_seconds"], result.config
    if not summary["complete"] or "resumed" in result.attributes["history"]:
        raise InputError(f"{result.path}: only a run that finished in one go can be timed")
    cores, members = int(result.stored("cores")[()]), config.ensemble.members
    times = RunTimes.of(result)
    return {
        "members": members,
        "ranks": len(seconds),
        "cores": cores,
        "oversubscribed": len(seconds) > cores,
        "glaciers": members * (1 + config.ensemble.open_loop) + bool(config.twin),
        "seconds": seconds[0, 1:].sum(),
        "replayed_seconds": times and times.replay(len(seconds), network),
        # The root's own phases add up to the run's time. Other ranks wait while it analyses.
        **{f"{phase}_seconds": seconds[0, i] for i, phase in enumerate(PHASES)},
        "root_seconds": times and times.serial,
        "overlapped_seconds": float(result.stored("overlapped_seconds")[()]),
        "forecast_rmse": summary["terminus"].get("forecast", {}).get("rmse"),
    }


def projected(points: list[Point], times: RunTimes, members: int) -> RunTimes:
    """The times of an ensemble with a member for each of very many ranks.

    The members are repeated, and the root's work is taken to be linear in their number.
    """
    fewest, copies = min(p["ranks"] for p in points), math.ceil(PROJECTED_RANKS / members)
    sizes, seconds = np.transpose(
        [(p["members"], p["root_seconds"]) for p in points if p["ranks"] == fewest]
    )
    slope = np.polyfit(sizes, seconds, 1)[0] if sizes.size > 1 else seconds[0] / sizes[0]
    return times.repeated(copies, 1 + max(slope, 0.0) * (copies - 1) * members / times.serial)


def write_csv(points: list[Point], path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(points[0]))
        writer.writeheader()
        writer.writerows(
            {k: f"{v:.6g}" if isinstance(v, float) else v for k, v in p.items()} for p in points
        )


def as_table(points: list[Point]) -> Table:
    forms = {
        "members": "d",
        "ranks": "d",
        "seconds": ".2f",
        "replayed_seconds": ".2f",
        "speed_up": ".2f",
        "efficiency": ".0%",
        "weak_efficiency": ".0%",
        "forecast_rmse": ".0f",
    }
    forms = {key: form for key, form in forms.items() if key in points[0]}
    rows = [
        ["-" if point[key] is None else format(point[key], form) for key, form in forms.items()]
        + ["more ranks than cores" * point["oversubscribed"]]
        for point in points
    ]
    return Table(
        "Scaling, after the start-up", [*(key.replace("_", " ") for key in forms), ""], rows
    )
