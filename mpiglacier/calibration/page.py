"""What every page on a calibration has: its frame, and each prior beside its posterior."""

from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes

from mpiglacier.calibration.estimate import Estimate, quantiles
from mpiglacier.report import colours
from mpiglacier.report.figures import render_figure, style
from mpiglacier.report.page import ASSETS, template
from mpiglacier.report.tables import Table
from mpiglacier.units import Array

Drawings = dict[str, Callable[[], style.Captioned | None]]


def fill_page(
    file: str, warnings: list[str], drawings: Drawings, estimates: list[Estimate], **more: Any
) -> str:
    """`more` holds the rest of what `calibration.html` names."""
    with matplotlib.style.context(["default", style.STYLE]):
        figures = [
            render_figure(title, title, drawn, False)
            for title, draw in drawings.items()
            if (drawn := draw())
        ]
    page = template(ASSETS / "calibration.html")
    values = _values(estimates)
    return page.render(file=file, warnings=warnings, values=values, figures=figures, **more)


def _values(estimates: list[Estimate]) -> Table:
    def cell(samples: Array) -> str:
        return "{:g} ({:g} to {:g})".format(*quantiles(samples, 0.5, 0.05, 0.95))

    rows = [
        [own.key, cell(own.prior), cell(own.posterior), "yes" if own.is_constrained else "no"]
        for own in estimates
        if own.knots is None
    ]
    return Table("Medians and 90 % intervals", ["key", "prior", "posterior", "constrained"], rows)


def histograms(estimates: list[Estimate]) -> style.Captioned | None:
    estimates = [own for own in estimates if own.knots is None]
    if not estimates:
        return None
    figure, panels = style.panels(len(estimates), columns=3, height=1.3)
    for axes, estimate in zip(panels, estimates, strict=True):
        _histogram(axes, estimate)
    return style.annotate(figure, "Where the two agree, the data said nothing of that value.")


def _histogram(axes: Axes, estimate: Estimate) -> None:
    both = [np.log10(v) if estimate.logarithmic else v for v in estimate[1:3]]
    edges = np.histogram_bin_edges(np.concatenate(both), 30)
    for values, colour, label in zip(
        both, (colours.NEUTRAL, colours.ANALYSIS), ("Prior", "Posterior"), strict=True
    ):
        density = np.histogram(values, edges, density=True)[0]
        axes.stairs(density, edges, fill=True, color=colour, alpha=0.55, label=label)
    axes.set(title=estimate.key, yticks=[], xlabel="Logarithm to base 10" * estimate.logarithmic)
