"""The figures in the page's order. Each function returns None if it does not apply to a run."""

from typing import NamedTuple

import matplotlib.style

from mpiglacier.report.figures import accounts, overview, parameters, series, skill
from mpiglacier.report.figures.style import STYLE, TWO_COLUMNS, Captioned, image
from mpiglacier.report.view import Chapters, View

SCREEN_DPI, PRINT_DPI = 200, 300

OPENING = "Answer"
"""The chapter that comes before the tables."""

FIGURES: Chapters = {
    OPENING: {"Overview": overview.overview},
    "Glacier": {
        "Terminus": series.terminus,
        "Melt": series.melt,
        "Mass budget": series.mass_budget,
    },
    "Analyses": {
        "Terminus error": series.terminus_error,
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
            for chapter, figures in view.chapters(FIGURES).items()
            for title, draw in figures.items()
            if (drawn := draw(view))
        ]


def render_figure(chapter: str, title: str, drawn: Captioned, for_print: bool) -> RenderedFigure:
    figure, stem = drawn.figure, title.lower().replace(",", "").replace(" ", "-")
    png = image(figure, "png", SCREEN_DPI)
    kinds = ("png", "pdf") if for_print else ()
    files = {f"{stem}.{kind}": image(figure, kind, PRINT_DPI) for kind in kinds}
    wide = figure.get_figwidth() == TWO_COLUMNS
    return RenderedFigure(chapter, title, drawn.caption, wide, png, files)
