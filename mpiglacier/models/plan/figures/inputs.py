"""A config's maps on its grid, with the places and the series of its observations."""

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes

from mpiglacier.assimilation.observations import Kind
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.view import KM
from mpiglacier.units import Array

from ..model import PlanModel
from . import drawing, scales
from .ground import Ground

PLACES = {
    Kind.SURFACE: ("Surfaces", "s", colours.ANALYSIS),
    Kind.VELOCITY: ("Speeds", "+", colours.SET_ASIDE),
    Kind.FRONT: ("Mapped fronts", "o", colours.REFERENCE),
}
SERIES = {Kind.TERMINUS: ("Terminus", "km", KM), Kind.DISCHARGE: ("Discharge", "Gt/yr", 1.0)}


def picture(model: PlanModel, rows: Array, form: str) -> bytes:
    """Draw a panel for each thing that there is, and return the image file's content."""
    grid, known = model.domain.grid, model.constants()
    thickness, phi = (grid.map(field) for field in model.first_state(None))
    ground = Ground(model.config, known, grid.map(model.domain.real))
    ice = np.where(ground.rock, 0, 0.5 - phi / grid.dx).clip(0, 1)
    maps = _maps(model, np.where(ice > 0, thickness, np.nan))
    placed = rows[np.isfinite(rows["easting"] + rows["northing"])]
    rows = rows[np.isfinite(rows["year"] + rows["value"])]
    series = [kind for kind in SERIES if (rows["kind"] == kind).any()]
    count = len(maps) + bool(placed.size)
    height = 0.6 + 2.8 * min(shape := drawing.shape_of(ground.whole), 1)
    with matplotlib.style.context(["default", style.STYLE]):
        figure, all_axes = style.panels(count + len(series), columns=2, height=height, width=9)
        figure.set_layout_engine("compressed")
        for axes in all_axes[:count]:
            drawing.frame(axes, ground, ground.whole)
            drawing.line(axes, ground.contour(ice), c=colours.ENSEMBLE, label="Initial front")
            drawing.centreline(axes, ground)
        for axes, (title, (field, scale)) in zip(all_axes, maps.items(), strict=False):
            drawing.shade(axes, ground, field, scale)
            axes.set_title(title)
        for axes in all_axes[1:count]:
            drawing.sea(axes, ground, ice)
        _draw_edges(all_axes[0], model)
        if placed.size:
            _draw_places(all_axes[count - 1], placed)
        for axes, kind in zip(all_axes[count:], series, strict=True):
            _draw_series(axes, model, rows[rows["kind"] == kind], *SERIES[kind])
            axes.set_box_aspect(shape)
        return style.image(style.annotate(figure, "").figure, form, 150)


def _maps(model: PlanModel, thickness: Array) -> dict[str, tuple[Array, scales.Scale]]:
    """The bed and the thickness, any observed speed, and the other keys that vary in space."""
    bed = np.where(model.domain.grid.map(model.domain.real), model.nominal["glacier.bed"], np.nan)
    maps = {
        "Bed": (bed, scales.over_the_range(style.HEIGHT, bed, "cividis")),
        "Initial thickness": (thickness, scales.from_zero("Thickness (m)", thickness)),
    }
    if (speed := model.observed_speed) is not None:
        maps["Speed that the friction is fitted to"] = speed, scales.of_speed(speed)
    for key in ("friction.coefficient", "flow.softness", "melt.rate"):
        if (field := model.nominal[key]).ndim == 2 and np.ptp(field):
            maps[key] = field, scales.over_the_range(model.config.keys[key].unit, field)
    return maps


def _draw_edges(axes: Axes, model: PlanModel) -> None:
    """Write each edge's kind just inside it."""
    places = {"west": (0, 0.5), "east": (1, 0.5), "south": (0.5, 0), "north": (0.5, 1)}
    for name, kind in dict(model.config.grid.edges).items():
        inward = 7 - 14 * np.array(places[name])
        text = axes.annotate(kind, places[name], tuple(inward), "axes fraction", "offset points")
        text.set(ha="center", va="center", rotation=90 * (name in ("west", "east")), size=7)
        text.set(bbox={"fc": "white", "lw": 0, "pad": 1, "alpha": 0.8}, zorder=drawing.MARKS + 1)


def _draw_places(axes: Axes, rows: Array) -> None:
    for kind, (label, marker, colour) in PLACES.items():
        if (own := rows[rows["kind"] == kind]).size:
            x, y = np.unique([own["easting"], own["northing"]], axis=1) / KM
            (marks,) = axes.plot(x, y, marker, c=colour, ms=2, mew=0.4, label=label)
            marks.set(zorder=drawing.MARKS, rasterized=True)
    axes.set_title("Where the observations are")


def _draw_series(
    axes: Axes, model: PlanModel, rows: Array, name: str, unit: str, scale: float
) -> None:
    dated = model.config.time.calendar.dated
    times = style.on_time_axis(rows["year"], dated)
    axes.plot(times, rows["value"] / scale, "o", c=colours.REFERENCE, ms=2, mew=0)
    axes.set(title=name, ylabel=f"{name} ({unit})")
    style.label_time(axes, dated, 7)
