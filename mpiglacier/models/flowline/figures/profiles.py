"""Figures of the glacier along its flowline."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.style import DISTANCE, HEIGHT, Captioned, band
from mpiglacier.report.view import KM, even_indices
from mpiglacier.units import Array

from .view import ProfileView, outline

MOST_PROFILES = 6
"""The most profiles that are drawn of one advance or retreat."""


def geometry(view: ProfileView) -> Captioned:
    """The bed, the sea and the ice at the first and last times."""
    figure, (axes,) = style.panels(height=2.8)
    ice, years, name = view.section(0), view.result["snapshot_year"], view.calendar.name
    _draw_bed_and_sea(axes, view)
    axes.fill_between(
        ice.x / KM, ice.base, ice.surface, fc=colours.ICE, ec=colours.ENSEMBLE, lw=0.6
    )
    surface = style.two_sigma(ice.surface, ice.spread)
    band(axes, ice.x / KM, surface, colours.ENSEMBLE, f"Ice, {name(years[0])}", "± 2σ")
    if years.size > 1:
        x, z = _ice_perimeter(view, years.size - 1)
        axes.plot(x / KM, z, "--", color=colours.ENSEMBLE, label=f"Ice, {name(years[-1])}")
    if view.config.twin:
        x, z = view.true_outline(0)
        axes.plot(x / KM, z, color=colours.REFERENCE, lw=0.9, label=f"Truth, {name(years[0])}")
    axes.set(xlim=view.x_range, xlabel=DISTANCE, ylabel=HEIGHT)
    return style.annotate(
        figure,
        f"The bed, the sea and the {'mean ' * view.is_ensemble}ice at the first and last times "
        f"written{', before any analysis then' * view.analysed}. "
        "Ice flows from left to right, and heights are exaggerated."
        + f" The model goes on inland to {view.x[0] / KM:g} km."
        * bool(view.trunk.start),
    )


def advance_and_retreat(view: ProfileView) -> Captioned | None:
    """The surface during the largest advance and the largest retreat within a year."""
    years = view.result["snapshot_year"]
    fronts = view.result["snapshot_terminus"]
    movements = {"Advance": _largest_rise(years, fronts), "Retreat": _largest_rise(years, -fronts)}
    movements = {title: snapshots for title, snapshots in movements.items() if snapshots.size}
    if not movements:
        return None
    figure, all_axes = style.panels(len(movements), height=2.1)
    for axes, (title, snapshots) in zip(all_axes, movements.items(), strict=True):
        axes.sharex(all_axes[0])
        shades = colormaps["Blues"](np.linspace(0.35, 1, snapshots.size))
        for snapshot, shade in zip(snapshots, shades, strict=True):
            ice = view.section(snapshot)
            x, z = outline(ice.x[-1], ice.x, ice.surface)
            axes.plot(x / KM, z, color=shade, label=view.calendar.name(years[snapshot]))
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        moved = abs(fronts[snapshots[-1]] - fronts[snapshots[0]])
        axes.set(title=f"{title} of {moved:,.0f} m", xlabel=DISTANCE, ylabel="Surface (m)")
    return style.annotate(
        figure,
        f"The {'mean ' * view.is_ensemble}surface through the largest "
        f"{' and '.join(movements).lower()} within a year, in the second half of the run. "
        f"Later profiles are darker{', and include what the analyses changed' * view.analysed}.",
    )


def speed(view: ProfileView) -> Captioned:
    """The ice speed along the flowline, with any speeds that the friction was fitted to."""
    figure, (axes,) = style.panels()
    result, years = view.result, view.result["snapshot_year"]
    x, trunk = view.x[view.trunk] / KM, view.trunk
    mean, spread = (result.stored(n)[years.size - 1, trunk] / KM for n in ("speed", "speed_spread"))
    first, last = (view.calendar.name(year).capitalize() for year in years[[0, -1]])
    if years.size > 1:
        axes.plot(x, result.stored("speed")[0, trunk] / KM, ":", c=colours.ENSEMBLE, label=first)
    band(axes, x, style.two_sigma(mean, spread), colours.ENSEMBLE, last, "± 2σ")
    caption = f"The {'ensemble mean of the ' * view.is_ensemble}depth-averaged speed of the ice."
    if "balance_x" in result:
        near = result["balance_x"] / KM >= x[0]
        x, seen, fit = (
            result[f"balance_{name}"][near] / KM for name in ("x", "observed", "fitted")
        )
        axes.plot(x, seen, "o", color=colours.REFERENCE, mew=0, label="Observed")
        axes.plot(x, fit, color=colours.NEUTRAL, label="With the fitted friction")
        caption += " The friction was fitted to the observed speeds before the run."
    axes.set(xlabel=DISTANCE, ylabel="Speed (km/yr)")
    return style.annotate(figure, caption)


def _draw_bed_and_sea(axes: Axes, view: ProfileView) -> None:
    shown = view.shown
    x, bed = view.x[shown] / KM, view.result["bed"][shown]
    floor = bed.min() - 0.08 * np.ptp([*bed, 0, *view.section(0).surface])
    axes.fill_between(x, np.minimum(bed, 0), 0, color=colours.SEA, lw=0, label="Sea")
    rock = axes.fill_between(x, floor, bed, color=colours.BED, lw=0, label="Bed")
    rock.sticky_edges.y.append(floor)


def _ice_perimeter(view: ProfileView, snapshot: int) -> tuple[Array, Array]:
    """The x and z of the ice's edge, seaward along the surface and back along the base."""
    ice = view.section(snapshot)
    return np.append(ice.x, ice.x[::-1]), np.append(ice.surface, ice.base[::-1])


def _largest_rise(years: Array, values: Array) -> Array:
    """Some snapshots along the largest rise within a year, or none if it is under a metre.

    Only the second half is searched, since a run begins by settling from its first profile.
    """
    ends = np.searchsorted(years, years + 1 + INSTANT)
    starts = range((years.size - 1) // 2, years.size)
    pairs = [(i, i + int(values[i : ends[i]].argmax())) for i in starts]
    first, last = max(pairs, key=lambda pair: values[pair[1]] - values[pair[0]])
    count = last - first + 1 if values[last] - values[first] >= 1 else 0
    return first + even_indices(count, MOST_PROFILES)
