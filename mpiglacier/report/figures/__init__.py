"""Every figure, in the page's order. One that does not apply to a run gives None."""

import io
from collections.abc import Callable
from typing import NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

from mpiglacier.report.figures import accounts, analyses, parameters, profiles, series, skill
from mpiglacier.report.figures.style import STYLE, TWO_COLUMNS, Plate
from mpiglacier.report.view import View

SCREEN_DPI, PRINT_DPI = 220, 300

FIGURES: dict[str, dict[str, Callable[[View], Plate | None]]] = {
    "Glacier": {
        "Terminus": series.terminus,
        "Geometry": profiles.geometry,
        "Advance and retreat": profiles.advance_and_retreat,
        "Speed": profiles.speed,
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
    "Forecasts": {"Skill by lead": skill.skill_by_lead, "Rank histograms": skill.rank_histograms},
    "Run": {"Observations": accounts.observation_fates, "Phases": accounts.phases},
}


class Picture(NamedTuple):
    """A finished figure: a PNG for the page, and files for print by their names."""

    chapter: str
    title: str
    caption: str
    wide: bool
    png: bytes
    files: dict[str, bytes]


def draw_pictures(view: View, for_print: bool = False) -> list[Picture]:
    """The figures that apply to a result, in one style whatever the user's own settings."""
    if not view.years.size:
        return []
    with matplotlib.style.context(["default", STYLE]):
        return [
            _render(chapter, title, plate, for_print)
            for chapter, figures in FIGURES.items()
            for title, draw in figures.items()
            if (plate := draw(view))
        ]


def _render(chapter: str, title: str, plate: Plate, for_print: bool) -> Picture:
    figure, stem = plate.figure, title.lower().replace(" ", "-")
    png = _encode(figure, "png", SCREEN_DPI)
    figure.set_layout_engine(None)  # laying out is the slow part, and once is enough
    kinds = ("png", "pdf") if for_print else ()
    files = {f"{stem}.{kind}": _encode(figure, kind, PRINT_DPI) for kind in kinds}
    return Picture(chapter, title, plate.caption, figure.get_figwidth() == TWO_COLUMNS, png, files)


def _encode(figure: Figure, kind: str, dpi: int) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=dpi)
    return stream.getvalue()
