"""Figures of how the analyses changed the members."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Rectangle

from mpiglacier.assimilation.moments import mean_and_spread
from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.series import stage_colours
from mpiglacier.report.figures.style import DISTANCE, Captioned, plot_time
from mpiglacier.report.view import KM, even_indices
from mpiglacier.units import Array

from ..scores import member_surfaces
from .view import ProfileView

MOST_ANALYSES, MOST_MEMBERS = 4, 30


def ensembles(view: ProfileView) -> Captioned | None:
    """The members' surfaces before and after a few analyses."""
    if not view.analysed:
        return None
    chosen = _analyses_to_show(view)
    figure, axes = style.panels(2 * chosen.size, columns=2, height=1.8)
    for analysis, whole, near in zip(chosen, axes[::2], axes[1::2], strict=True):
        for panel in (whole, near):
            _draw_members(panel, view, analysis)
            _draw_truth_and_observations(panel, view, analysis)
        _zoom_to_front(near, view, analysis)
        box = near.viewLim
        whole.add_patch(
            Rectangle((box.x0, box.y0), *box.size, fill=False, ec=colours.NEUTRAL, lw=0.6)
        )
        date = view.calendar.name(view.result["analysis_year"][analysis])
        whole.set(title=date.capitalize(), ylabel="Surface (m)", xlim=view.x_range)
        near.set_title("The front, enlarged")
    for panel in axes[-2:]:
        panel.set_xlabel(DISTANCE)
    return style.annotate(
        figure,
        f"The ensemble before and after {chosen.size} of {view.result.lengths['analysis']} "
        f"analyses. Thin lines are up to {MOST_MEMBERS} of the members; thick ones are means of "
        "those that have ice at each place, out to the mean terminus.",
    )


def surface_error(view: ProfileView) -> Captioned | None:
    """The error of the mean surface, along the glacier and through time."""
    errors, against = view.summary["surface"], view.summary["scored_against"]
    if not errors:
        return None
    figure, axes = style.panels(min(len(errors), 2), columns=2)
    years = np.array([error["year"] for error in errors])
    analysis = int(np.searchsorted(view.result["analysis_year"], years[-1]))
    for stage, colour in stage_colours(view).items():
        key = "before" if stage == "forecast" else "after"
        x, misfit = _surface_misfit(view, stage, analysis)
        line = "-" if view.config.twin else "o"
        near = x >= min(view.x[view.trunk][0], x.max())
        axes[0].plot(
            x[near] / KM, abs(misfit[near]), line, color=colour, ms=2.5, label=stage.capitalize()
        )
        for later in axes[1:]:
            later.plot(plot_time(view, years), [e[key] for e in errors], "o-", color=colour, lw=0.8)
    axes[0].set(title=view.calendar.name(years[-1]).capitalize(), xlabel=DISTANCE)
    axes[0].set(ylabel="Absolute error of the surface (m)", ylim=(0, None))
    for later in axes[1:]:
        later.set(title="Every analysis of a surface", ylabel="RMS error (m)", ylim=(0, None))
        style.time_axis(later, view, ticks=6)
    return style.annotate(
        figure,
        f"The error of the mean surface against the {against}: along the glacier at the last "
        f"analysis that saw a surface{', and through time' * (len(errors) > 1)}.",
    )


def _analyses_to_show(view: ProfileView) -> Array:
    """Every analysis if there are few, or else three, preferring those that used a surface."""
    count, surfaces = view.result.lengths["analysis"], view.observed(Kind.SURFACE)
    if count <= MOST_ANALYSES:
        return np.arange(count)
    seen = np.unique(surfaces["analysis"][surfaces["flag"] == QualityFlag.USED])
    return seen[even_indices(seen.size, 3)] if seen.size else even_indices(count, 3)


def _draw_members(axes: Axes, view: ProfileView, analysis: int) -> None:
    for stage, colour in stage_colours(view).items():
        surfaces = member_surfaces(view.result, stage, analysis)
        fronts = view.result.stored(f"terminus_{stage}")[analysis]
        alive = np.flatnonzero(np.isfinite(fronts))
        drawn = alive[even_indices(alive.size, MOST_MEMBERS)]
        lines = [np.column_stack(view.outline(fronts[i], surfaces[i])) / [KM, 1] for i in drawn]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.4, alpha=0.35))
        x, z = view.outline(fronts[alive].mean(), mean_and_spread(surfaces)[0])
        axes.plot(x / KM, z, color=colour, lw=1.6, zorder=3, label=stage.capitalize())


def _draw_truth_and_observations(axes: Axes, view: ProfileView, analysis: int) -> None:
    if view.config.twin:
        x, z = view.true_outline(view.snapshot_at(analysis))
        axes.plot(x / KM, z, color=colours.REFERENCE, lw=0.9, zorder=3, label="Truth")
    rows = view.observed(Kind.SURFACE, analysis)
    rows = rows[(rows["flag"] != QualityFlag.THINNED_OUT) & (rows["x"] >= view.x[view.trunk][0])]
    style.observations(axes, rows["x"] / KM, rows["value"], rows["flag"])
    rows = view.observed(Kind.TERMINUS, analysis)
    if (fronts := rows["value"][rows["flag"] == QualityFlag.USED]).size:
        marks = axes.plot(fronts / KM, 0 * fronts, "^", c=colours.REFERENCE, ms=4, zorder=4)
        marks[0].set_label("Observed front")


def _zoom_to_front(axes: Axes, view: ProfileView, analysis: int) -> None:
    """Set the axes' limits to the modelled and the reference fronts, and the ice behind them."""
    fronts = [view.result.stored(f"terminus_{stage}")[analysis] for stage in stage_colours(view)]
    fronts.append(view.reference_fronts[[analysis]])
    first, last = np.nanmin(np.concatenate(fronts)), np.nanmax(np.concatenate(fronts))
    margin = max(0.15 * (last - first), 3 * view.config.grid.dx)
    left = max((first - 2 * margin) / KM, view.x_range[0])
    members = [path.vertices for lines in axes.collections for path in lines.get_paths()]
    x, z = np.vstack([*members, *(line.get_xydata() for line in axes.lines)]).T
    top = z[x >= left].max(initial=1)
    axes.set(xlim=(left, (last + margin) / KM), ylim=(-0.06 * top, 1.1 * top))


def _surface_misfit(view: ProfileView, stage: str, analysis: int) -> tuple[Array, Array]:
    """Positions, and the mean surface's difference there from the truth or the observations."""
    mean = mean_and_spread(member_surfaces(view.result, stage, analysis))[0]
    if view.config.twin:
        return view.x, mean - view.result.stored("truth_surface")[view.snapshot_at(analysis)]
    rows = view.observed(Kind.SURFACE, analysis)
    return rows["x"], np.interp(rows["x"], view.x, mean) - rows["value"]
