"""Maps of the thinning, the friction, the estimated fields and the misfit."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from scipy.spatial import KDTree

from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.experiment.parameters import Parameter
from mpiglacier.report import colours
from mpiglacier.report.figures.parameters import estimated
from mpiglacier.report.figures.style import Captioned
from mpiglacier.report.sentences import amount
from mpiglacier.report.view import KM, even_indices
from mpiglacier.units import Array
from mpiglacier.verification.scores import rms

from ..random_fields import smooth_field
from . import drawing, scales
from .view import MapView

MEASURED = {Kind.SURFACE: ("Surface", "m"), Kind.VELOCITY: ("Speed", "m/yr")}


class Panel(NamedTuple):
    """A map of values in the cells, or else at rows of (x, y)."""

    title: str
    values: Array
    scale: scales.Scale
    snapshot: int
    places: Array | None = None


def thinning(view: MapView) -> Captioned | None:
    """The change in thickness over the run, and the members' spread at its end."""
    if not (last := view.last):
        return None
    change, title = view.thickening(last), f"From {view.date(0)} to {view.date(last)}"
    panels = [Panel(title, change, scales.about_zero("Change in thickness (m)", change), last)]
    caption = (
        f"The change in the {'mean ' * view.is_ensemble}thickness, where there was ice at both "
        f"times. Red is thinning{', and it includes what the analyses changed' * view.analysed}."
    )
    if view.is_ensemble:
        spread = view.map("thickness_spread", last)
        scale = scales.from_zero("σ of the thickness (m)", spread)
        panels.append(Panel("The members' spread at the end", spread, scale, last))
    return _draw(view, panels, caption)


def friction(view: MapView) -> Captioned | None:
    """The friction, its fit to the observed speeds, and what the members made of it."""
    result, panels, words = view.result, [], []
    given = view.on_the_ice(result["friction"], 0)
    if np.nanmax(given) > 1.001 * np.nanmin(given):
        scale = scales.over_the_range("C", given)
        panels.append(Panel("The truth" if view.config.twin else "At the start", given, scale, 0))
        words.append("The friction coefficient C, which acts only on grounded ice.")
    if "balance_fitted" in result:
        miss = view.on_the_ice(result["balance_fitted"] - result["balance_observed"], 0)
        scale = scales.about_zero("Model less observed (m/yr)", miss)
        panels.append(Panel(_with_rms("Fitted speed", miss, "m/yr"), miss, scale, 0))
        words.append("It was fitted to the observed speeds before the run.")
    if (factor := view.at_the_end("friction_factor")) is not None:
        factor, last = view.on_the_ice(factor, view.last), view.last
        if len(panels) == 1:
            estimate = factor * result["friction"]
            panels.append(Panel("The members at the end", estimate, panels[0].scale, last))
        spread = view.on_the_ice(result["friction_factor_spread"], last)
        panels += [
            Panel("Factor at the end", factor, scales.about_one("Factor", factor), last),
            Panel("Its spread", spread, scales.from_zero("σ of its logarithm", spread), last),
        ]
        words.append(
            "The factor is the geometric mean of the members' friction over "
            f"{'the true one' if view.config.twin else 'that before any spread'}, "
            "so red is more slippery."
        )
    return _draw(view, panels, " ".join(words))


def parameter_fields(view: MapView) -> Captioned | None:
    """Each estimated map after the last analysis, apart from the friction."""
    panels = []
    for key, columns, knots, label in estimated(view):
        if columns.size > 1 and key != "friction.coefficient":
            field = Parameter(key, view.config.spread[key], slice(None), knots)
            rows = view.result.stored("parameter_analysis")[view.result.lengths["analysis"] - 1]
            rows = rows[np.isfinite(rows).all(axis=1)][:, columns]
            maps = [smooth_field(field, row, view.ground.grid, False) for row in rows]
            mean, spread = view.on_the_ice(np.array([np.mean(maps, 0), np.std(maps, 0)]), view.last)
            panels += [
                Panel(key, mean, scales.over_the_range(label, mean), view.last),
                Panel("Its spread", spread, scales.from_zero(f"σ: {label}", spread), view.last),
            ]
    return _draw(view, panels, "Each estimated map: its mean and its σ after the last analysis.")


def misfit(view: MapView) -> Captioned | None:
    """The mean surface and speed, less the truth's or the observed ones."""
    mean = "ensemble's mean" if view.is_ensemble else "model"
    if view.config.twin:
        return _draw(
            view,
            [panel for kind in MEASURED for panel in _against_the_truth(view, kind)],
            f"The {mean} less the truth, on the first and the last map. Blue is too high or "
            "too fast.",
        )
    return _draw(
        view,
        [panel for kind in MEASURED for panel in _against_observations(view, kind)],
        f"The {mean} less the observations, just before the first and the last analysis that had "
        "them. Blue is too high or too fast, and grey was not observed. Each square is a point, or "
        "the mean of a box of a map.",
    )


def _against_the_truth(view: MapView, kind: Kind) -> list[Panel]:
    (name, unit), misses = MEASURED[kind], {}
    for snapshot in sorted({0, view.last}):
        mean = view.map("surface", snapshot) if kind == Kind.SURFACE else view.speed(snapshot)
        miss = mean - view.map(f"truth_{name.lower()}", snapshot)
        misses[snapshot] = np.where(view.map("truth_ice_fraction", snapshot) > 0, miss, np.nan)
    scale = scales.about_zero(f"Model less truth ({unit})", np.array([*misses.values()]))
    return [
        Panel(_with_rms(f"{name}, {view.date(snapshot)}", miss, unit), miss, scale, snapshot)
        for snapshot, miss in misses.items()
    ]


def _against_observations(view: MapView, kind: Kind) -> list[Panel]:
    (name, unit), rows, panels = MEASURED[kind], view.on_the_map(kind), []
    rows = rows[np.isfinite(rows["before"]) & (rows["flag"] != QualityFlag.THINNED_OUT)]
    analyses, misses = np.unique(rows["analysis"]), rows["before"] - rows["value"]
    chosen = analyses[even_indices(analyses.size, 2)]
    scale = scales.about_zero(
        f"Model less observed ({unit})", misses[np.isin(rows["analysis"], chosen)]
    )
    places = np.column_stack([rows["easting"], rows["northing"]]) / KM
    for analysis in chosen:
        own, snapshot = rows["analysis"] == analysis, view.snapshot_at(analysis)
        title = _with_rms(f"{name}, {view.date(snapshot)}", misses[own], unit)
        panels.append(Panel(title, misses[own], scale, snapshot, places[own]))
    return panels


def _with_rms(title: str, misses: Array, unit: str) -> str:
    known = misses[np.isfinite(misses)]
    return f"{title}: {amount(rms(known))} {unit} RMS" if known.size else title


def _draw(view: MapView, panels: list[Panel], caption: str) -> Captioned | None:
    if not panels:
        return None
    ground = view.ground
    points = [panel.places for panel in panels if panel.places is not None]
    window = ground.around(np.vstack(points)) if points else ground.whole
    figure, all_axes = drawing.map_panels(ground, [window] * len(panels))
    for axes, (title, values, scale, snapshot, places) in zip(all_axes, panels, strict=True):
        if places is None:
            drawing.shade(axes, ground, values, scale)
        else:
            _draw_squares(axes, view, places, values, scale)
        drawing.sea(axes, ground, view.ice(snapshot))
        drawing.line(axes, ground.contour(view.ice(snapshot)), c=colours.ENSEMBLE, lw=0.6)
        axes.set_title(title)
    return drawing.annotate(figure, caption)


def _draw_squares(
    axes: Axes, view: MapView, places: Array, values: Array, scale: scales.Scale
) -> None:
    """Their size is the usual gap between them, so that the boxes of a map touch."""
    distinct, whole = np.unique(places, axis=0), view.ground.whole
    gap = np.median(KDTree(distinct).query(distinct, k=2)[0][:, 1])
    side = np.clip(gap, *np.multiply([0.01, 0.06], max(whole.width, whole.height)))
    corners = places[:, None] + side / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    squares = PolyCollection(list(corners), array=values, cmap=scale.colours, norm=scale.norm)
    squares.set(lw=0, zorder=drawing.SHADING, rasterized=True, antialiased=False)
    axes.add_collection(squares, autolim=False)
    axes.set_facecolor(colours.UNSEEN)
    drawing.colour_bar(axes, scale, values)
