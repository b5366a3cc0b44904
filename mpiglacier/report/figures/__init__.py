"""The figures in the page's order. Each function returns None if it does not apply to a run."""

import io
from collections.abc import Callable
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mpiglacier.models.flowline.figures import analyses, distance_time, forces, profiles
from mpiglacier.report.figures import (
    accounts,
    overview,
    parameters,
    series,
    skill,
)
from mpiglacier.report.figures.layout import arrange
from mpiglacier.report.figures.png import encode_png
from mpiglacier.report.figures.style import STYLE, TWO_COLUMNS, Captioned
from mpiglacier.report.view import View

SCREEN_DPI, PRINT_DPI = 200, 300

OPENING = "Answer"
"""The chapter that comes before the tables."""

FIGURES: dict[str, dict[str, Callable[[View], Captioned | None]]] = {
    OPENING: {"Overview": overview.overview, "Map": overview.flowline_map},
    "Glacier": {
        "Terminus": series.terminus,
        "Geometry": profiles.geometry,
        "Advance and retreat": profiles.advance_and_retreat,
        "Speed": profiles.speed,
        "Speed and thinning": distance_time.speed_and_thinning,
        "Drag, width and melt": lambda view: forces.drag_width_and_melt(view.result),
        "Melt": series.melt,
        "Mass budget": series.mass_budget,
    },
    "Analyses": {
        "Ensembles": analyses.ensembles,
        "Terminus error": analyses.terminus_error,
        "Surface error": analyses.surface_error,
        "Parameters": parameters.parameters,
        "Parameter fields": parameters.parameter_fields,
    },
    "Forecasts": {
        "Skill by lead": skill.skill_by_lead,
        "Skill of the flow": skill.skill_of_the_flow,
        "Rank histograms": skill.rank_histograms,
    },
    "Run": {"Observations": accounts.observation_use, "Phases": accounts.phases},
}


class RenderedFigure(NamedTuple):
    """A figure as image data: a PNG for the page, and the files for print by name."""

    chapter: str
    title: str
    caption: str
    wide: bool
    png: bytes
    files: dict[str, bytes]


def render_figures(view: View, for_print: bool = False) -> list[RenderedFigure]:
    """Render the figures that apply to a result, ignoring the user's own Matplotlib style."""
    if not view.years.size:
        return []
    with matplotlib.style.context(["default", STYLE]):
        return [
            render_figure(chapter, title, drawn, for_print)
            for chapter, figures in FIGURES.items()
            for title, draw in figures.items()
            if (drawn := draw(view))
        ]


def render_figure(chapter: str, title: str, drawn: Captioned, for_print: bool) -> RenderedFigure:
    figure, stem = drawn.figure, title.lower().replace(",", "").replace(" ", "-")
    figure.set_dpi(SCREEN_DPI)
    canvas = FigureCanvasAgg(figure)
    arrange(figure)
    canvas.draw()
    png = encode_png(np.asarray(canvas.buffer_rgba()))
    kinds = ("png", "pdf") if for_print else ()
    files = {f"{stem}.{kind}": _for_print(figure, kind) for kind in kinds}
    wide = figure.get_figwidth() == TWO_COLUMNS
    return RenderedFigure(chapter, title, drawn.caption, wide, png, files)


def _for_print(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=PRINT_DPI)
    return stream.getvalue()
