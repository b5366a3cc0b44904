"""The figure of a scaling study."""

from collections.abc import Callable
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mpiglacier.report import colours
from mpiglacier.report.figures.style import STYLE
from mpiglacier.scaling.study import PROJECTED_RANKS, Point
from mpiglacier.storage.variables import PHASES

PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#111111")
CROWDED = "more ranks than cores"


Projection = tuple[int, Callable[[int], float]]
"""An ensemble's size, and its seconds on any number of ranks."""


def save_scaling_figure(points: list[Point], projection: Projection | None, path: Path) -> None:
    with matplotlib.style.context(["default", STYLE]):
        figure = Figure((9.5, 6.4), layout="constrained")
        axes = figure.subplots(2, 3).ravel()
        _strong(axes[0], points, "speed_up", "(a) Strong scaling", "Speed-up")
        _strong(axes[1], points, "efficiency", "(b) Strong scaling", "Efficiency")
        _weak(axes[2], points)
        _phases(axes[3], points)
        if projection:
            _projection(axes[4], *projection)
        _error(axes[5], points)
        for panel in axes:
            if not panel.has_data():
                panel.remove()
            elif panel.get_legend_handles_labels()[0]:
                panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize=7)
        figure.savefig(path, dpi=200)


def _line(axes: Axes, points: list[Point], column: str, colour: str, label: str) -> None:
    """Points with more ranks than cores are hollow."""
    points = [point for point in points if point[column] is not None]
    if points:
        ranks, values = ([point[key] for point in points] for key in ("ranks", column))
        axes.plot(ranks, values, "o-", color=colour, label=label, ms=4)
    for point in (point for point in points if point["oversubscribed"]):
        label = "" if CROWDED in axes.get_legend_handles_labels()[1] else CROWDED
        axes.plot(point["ranks"], point[column], "o", mfc="w", mec="k", ms=6, label=label)


def _ideal(axes: Axes, points: list[Point], rising: bool) -> None:
    ranks = np.unique([point["ranks"] for point in points])
    ideal = ranks / ranks[0] if rising else np.ones(ranks.size)
    axes.plot(ranks, ideal, ":", color=colours.NEUTRAL, label="ideal")
    axes.set(xlabel="Ranks", ylim=(0, 1.08 * axes.get_ylim()[1]))
    axes.locator_params("x", integer=True)


def _strong(axes: Axes, points: list[Point], column: str, title: str, label: str) -> None:
    for i, size in enumerate(sorted({point["members"] for point in points})):
        own = [point for point in points if point["members"] == size]
        if len(own) > 1 or len({point["ranks"] for point in points}) == 1:
            _line(axes, own, column, PALETTE[i % len(PALETTE)], f"{size:,} members")
    _ideal(axes, points, rising=column == "speed_up")
    axes.set(title=title, ylabel=label)


def _weak(axes: Axes, points: list[Point]) -> None:
    by_load: dict[int, list[Point]] = {}
    for point in (point for point in points if point["weak_efficiency"]):
        by_load.setdefault(round(point["members"] / point["ranks"]), []).append(point)
    series = {load: own for load, own in sorted(by_load.items()) if len(own) > 1}
    for i, (load, own) in enumerate(series.items()):
        _line(axes, own, "weak_efficiency", PALETTE[i % len(PALETTE)], f"{load:,} members a rank")
    if axes.has_data():
        _ideal(axes, points, rising=False)
        axes.set(title="(c) Weak scaling", ylabel="Efficiency")


def _phases(axes: Axes, points: list[Point]) -> None:
    labels = [f"{p['members']:,} on {p['ranks']}{' *' * p['oversubscribed']}" for p in points]
    left = np.zeros(len(points))
    for phase, colour in zip(PHASES[1:], PALETTE, strict=False):
        share = np.array([100 * point[f"{phase}_seconds"] / point["seconds"] for point in points])
        axes.barh(labels, share, left=left, color=colour, label=phase)
        left += share
    note = f"; * {CROWDED}" * any(point["oversubscribed"] for point in points)
    axes.set(
        title="(d) The root's phases",
        xlabel=f"Share of the time (%){note}",
        ylabel="Members on ranks",
        xlim=(0, 100),
    )


def _projection(axes: Axes, members: int, seconds: Callable[[int], float]) -> None:
    ranks = np.unique(np.geomspace(1, PROJECTED_RANKS, 20).astype(int))
    label = f"{members:,} members, projected"
    axes.loglog(
        ranks, [seconds(1) / seconds(count) for count in ranks], "--", color=PALETTE[0], label=label
    )
    axes.loglog(ranks, ranks, ":", color=colours.NEUTRAL, label="ideal")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    axes.minorticks_off()
    axes.set(title="(e) A projection, not a measurement", xlabel="Ranks", ylabel="Speed-up")


def _error(axes: Axes, points: list[Point]) -> None:
    errors = {p["members"]: p["forecast_rmse"] for p in points if p["forecast_rmse"] is not None}
    if errors:
        axes.semilogx(list(errors), list(errors.values()), "o-", color=PALETTE[0], ms=4)
        axes.set_xticks(list(errors), [f"{size:,}" for size in errors])
        axes.minorticks_off()
        axes.set(
            title="(f) Forecast error",
            xlabel="Members",
            ylabel="Terminus RMSE (m)",
            ylim=(0, 1.1 * max(errors.values()) or 1),
        )
