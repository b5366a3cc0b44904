"""The flowline on the map."""

import numpy as np

from mpiglacier.experiment.coordinates import DEGREES, MAP
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.style import Captioned
from mpiglacier.report.overview import Map, draw_line

from .view import ProfileView

TITLES = "The whole line", "The trunk"


def flowline_map(view: ProfileView) -> Captioned | None:
    """The flowline from above, with its gates and the range of its front."""
    if not (pair := next((own for own in (MAP, DEGREES) if own[0] in view.result), None)):
        return None
    points = np.column_stack([view.result[name] for name in pair])
    known = np.isfinite(points.sum(axis=1))
    if known.sum() < 2:
        return None
    trunk = known & (view.x >= view.x[view.trunk][0])
    enlarged = bool(1 < trunk.sum() < known.sum())
    figure, all_axes = style.panels(1 + enlarged, columns=2, height=2.6)
    fronts, gates = view.best_fronts[1].mean, view.config.output.gates
    swept = np.linspace(np.nanmin(fronts), np.nanmax(fronts), 50)
    for axes, title, part in zip(all_axes, TITLES, (known, trunk), strict=False):
        draw_line(axes, line := Map(view.x[part], points[part], pair == DEGREES))
        axes.plot(*line.at(swept), color=colours.ENSEMBLE, lw=4, label="Range of the front")
        if gates:
            axes.plot(*line.at(gates), "D", color=colours.REFERENCE, ms=3.5, label="Gate")
        axes.set_title(title * enlarged)
    return style.annotate(figure, "The flowline from above. The numbers are x.")
