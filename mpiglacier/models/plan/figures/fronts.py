"""Maps of the front: the one that opens the report, and those of its analyses."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.path import Path

from mpiglacier.assimilation.observations import Kind
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.style import Captioned
from mpiglacier.report.view import KM, even_indices
from mpiglacier.units import Array
from mpiglacier.verification.scores import rms

from . import drawing, scales
from .view import BAND, MapView

MOST_MEMBERS, MOST_FRONTS = 50, 6

BAND_WORDS = (
    f"The band is where the members' mean share of ice is between {BAND[0]:.0%} and "
    f"{BAND[1]:.0%}, so it is a cell or two wide even if they agree."
)


def speed_and_fronts(view: MapView) -> Captioned:
    """The last map of speed, with the members' fronts and the observed ones."""
    ground, speed, windows = view.ground, view.speed(view.last), view.windows
    figure, all_axes = drawing.map_panels(ground, windows, bars=1)
    scale, level_sets = scales.of_speed(speed), view.at_the_end("last_level_set")
    for axes in all_axes:
        drawing.shade(axes, ground, speed, scale, bar=axes is all_axes[-1])
        drawing.sea(axes, ground, view.ice(view.last))
        if view.last:
            first, label = ground.contour(view.ice(0)), f"Front, {view.date(0)}"
            drawing.line(axes, first, c=colours.ENSEMBLE, lw=0.8, ls=":", label=label)
        if level_sets is None:
            _draw_mean(axes, view, view.last, colours.ENSEMBLE)
        else:
            _draw_members(axes, view, level_sets)
        _draw_truth(axes, view, view.last)
        drawing.centreline(axes, ground)
    all_axes[0].set_title(view.date(view.last).capitalize())
    for axes, near in zip(all_axes[1:], windows[1:], strict=True):
        axes.set_title("The front, enlarged")
        box = Rectangle((near.west, near.south), near.width, near.height, zorder=drawing.MARKS)
        all_axes[0].add_artist(box).set(fill=False, ec=colours.REFERENCE, lw=0.6)
    caption = f"The {'mean ' * view.is_ensemble}speed of the ice on the last map, and its front"
    if view.is_ensemble and level_sets is not None:
        which = "each member" if len(level_sets) <= MOST_MEMBERS else f"{MOST_MEMBERS} members"
        caption += f" in {which} at the end of the run"
    caption += f". Rock is brown, and the sea is blue.{_draw_observed(all_axes[-1], view)}"
    if view.is_ensemble and level_sets is None:
        caption += f" {BAND_WORDS}"
    if view.has_terminus:
        caption += " In this report, x is the distance along the centreline."
    return drawing.annotate(figure, caption)


def mapped_fronts(view: MapView) -> Captioned | None:
    """Some of the mapped fronts, each beside the members' front before its analysis."""
    fronts = [rows for rows in view.mapped_fronts if rows["analysis"][0] >= 0]
    fronts = [rows for rows in fronts if rows["analysis"][0] < view.result.lengths["analysis"]]
    if not fronts:
        return None
    chosen = [fronts[i] for i in even_indices(len(fronts), MOST_FRONTS)]
    windows, columns = [view.around_the_front] * len(chosen), 2 if len(chosen) == 4 else 3
    figure, all_axes = drawing.map_panels(view.ground, windows, columns, bars=0)
    for axes, rows in zip(all_axes, chosen, strict=True):
        snapshot = view.snapshot_at(rows["analysis"][0])
        drawing.sea(axes, view.ground, view.ice(snapshot))
        _draw_mean(axes, view, snapshot, colours.FORECAST)
        _draw_truth(axes, view, snapshot)
        _draw_points(axes, rows)
        known = [rows[stage][np.isfinite(rows[stage])] for stage in view.stages]
        misses = [f"{rms(own):,.0f}" for own in known if own.size]
        date = view.calendar.name(rows["year"][0]).capitalize()
        axes.set_title(f"{date}: {' → '.join(misses)} m" if misses else date)
    return drawing.annotate(
        figure,
        f"{len(chosen)} of {len(fronts)} mapped fronts, each with the model's front just before "
        "the analysis that it belongs to. A title gives their RMS distance on the day of the "
        f"mapping{', before and after that analysis' * view.analysed}."
        + f" {BAND_WORDS}"
        * view.is_ensemble,
    )


def _draw_members(axes: Axes, view: MapView, level_sets: Array) -> None:
    alive = level_sets[np.isfinite(level_sets).any(axis=(1, 2))]
    paths = [view.ground.contour(alive[i], 0) for i in even_indices(len(alive), MOST_MEMBERS)]
    label, width = ("Members' fronts", 0.45) if view.is_ensemble else ("Front", 1.2)
    drawing.line(axes, Path.make_compound_path(*paths), c=colours.ENSEMBLE, lw=width, label=label)


def _draw_mean(axes: Axes, view: MapView, snapshot: int, colour: str) -> None:
    ice, label = view.ice(snapshot), "Mean front" if view.is_ensemble else "Front"
    drawing.line(axes, view.ground.contour(ice), c=colour, label=label)
    if view.is_ensemble:
        drawing.area(axes, view.ground.between(ice, *BAND), color=colour, alpha=0.25, label="Band")


def _draw_truth(axes: Axes, view: MapView, snapshot: int) -> None:
    if view.config.twin:
        front = view.ground.contour(view.map("truth_ice_fraction", snapshot))
        drawing.line(axes, front, c=colours.REFERENCE, lw=0.8, label="Truth")


def _draw_observed(axes: Axes, view: MapView) -> str:
    """Draw the last mapped front and the last observed terminus, and say when they were seen."""
    seen, positions = [], view.observed(Kind.TERMINUS)[-1:]
    for rows in view.mapped_fronts[-1:]:
        before = len(axes.lines)
        _draw_points(axes, rows)
        for marks in axes.lines[before:]:  # It may be much older than the map.
            marks.set_label(f"{marks.get_label()}, {view.calendar.name(rows['year'][0])}")
        seen.append(f"points are the front that was mapped {_when(view, rows[0])}")
    for row in positions:
        x, y = view.ground.on_centreline(row["value"])
        label, colour = "Observed terminus", colours.REFERENCE
        axes.plot(x, y, "^", c=colour, ms=5, mew=0, label=label, zorder=drawing.MARKS)
        seen.append(
            f"triangle is the terminus, a mean over the width, that was seen {_when(view, row)}"
        )
    return f" The {', and the '.join(seen)}." if seen else ""


def _when(view: MapView, row: Array) -> str:
    return f"{'on' if view.calendar.dated else 'at'} {view.calendar.name(float(row['year']))}"


def _draw_points(axes: Axes, rows: Array) -> None:
    size = 3.5 if rows.size < 60 else 2
    style.observations(axes, rows["easting"] / KM, rows["northing"] / KM, rows["flag"], size)
