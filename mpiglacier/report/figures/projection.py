"""A projection's figures: the scenarios less the control, each by itself, and the control."""

from collections.abc import Iterator

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from mpiglacier.report import colours
from mpiglacier.report.figures import OPENING, RenderedFigure, render_figure
from mpiglacier.report.figures.style import STYLE, Captioned, annotate, band, panels
from mpiglacier.report.projection import COLUMNS, plotted_years
from mpiglacier.report.view import Envelope
from mpiglacier.storage.projection import Projection
from mpiglacier.units import Array
from mpiglacier.verification.projection import Outlook

DRAWN = ("terminus_m", "discharge_gt_per_yr", "sea_level_mm")

MOST_BANDS, MOST_PANELS = 3, 24

BANDS = "Lines are medians, and bands hold 90 % of the members."


def render_projection(projection: Projection, for_print: bool) -> list[RenderedFigure]:
    if not projection.lengths["time"]:
        return []
    outlook = Outlook(projection, plotted_years(projection))
    with matplotlib.style.context(["default", STYLE]):
        drawn = _figures(outlook, _discharge(projection))
        return [render_figure(chapter, title, each, for_print) for chapter, title, each in drawn]


def _figures(outlook: Outlook, discharge: str) -> Iterator[tuple[str, str, Captioned]]:
    others = len(outlook.names) - 1
    if others:
        yield OPENING, "Less the control", _scenarios(outlook, discharge)
    if others > MOST_BANDS:
        for key in DRAWN[::-1]:
            if key in outlook.own[0]:
                yield "Scenarios", f"{_title(key)} by scenario", _one_by_one(outlook, key)
    yield "Control" if others else OPENING, "The control", _control(outlook, discharge)


def _discharge(projection: Projection) -> str:
    """What the discharge is, as a sentence."""
    if "gate_x" not in projection:
        return "The discharge is the year's loss at the front."
    x = projection["gate_x"].max() / 1000
    return f"The discharge is the year's mean at x = {x:g} km, or at a front that is behind that."


def _envelope(statistics: Array, key: str) -> Envelope:
    median, low, high = statistics[:3] * COLUMNS[key][1]
    return Envelope(low, median, high)


def _ranked(outlook: Outlook) -> dict[int, tuple]:
    """The scenarios from the least loss to the greatest, each with its colour."""
    last = [np.nan_to_num(next(iter(own.values()))[0, -1]) for own in outlook.less_control[1:]]
    shades = colormaps["plasma"](np.linspace(0.0, 0.8, len(last)))
    return {int(i) + 1: tuple(shade) for i, shade in zip(np.argsort(last), shades, strict=True)}


def _label(axes: Axes, key: str, less: bool) -> None:
    axes.set(xlabel="Year", ylabel=COLUMNS[key][0].partition(" (")[2].rstrip(")"))
    axes.locator_params("x", nbins=4)
    if less:
        axes.axhline(0, color=colours.NEUTRAL, lw=0.5)


def _scenarios(outlook: Outlook, discharge: str) -> Captioned:
    keys, ranked = [key for key in DRAWN if key in outlook.own[0]], _ranked(outlook)
    shaded = list(ranked)[:: 1 if len(ranked) <= MOST_BANDS else len(ranked) - 1]
    figure, row = panels(len(keys), columns=3, height=2.4 + 0.15 * (len(ranked) // 5))
    for axes, key in zip(row, keys, strict=True):
        for i, colour in ranked.items():
            low, median, high = _envelope(outlook.less_control[i][key], key)
            axes.plot(outlook.years, median, color=colour, label=f" {outlook.names[i]}")
            if i in shaded:
                axes.fill_between(outlook.years, low, high, color=colour, alpha=0.15, lw=0)
        axes.set_title(_title(key))
        _label(axes, key, less=True)
    which = " Only the least and the greatest scenario are shaded." * (len(ranked) > MOST_BANDS)
    opening = "Each member under each scenario, less its own control."
    return annotate(figure, f"{opening} {BANDS}{which} {discharge}")


def _one_by_one(outlook: Outlook, key: str) -> Captioned:
    ranked = list(_ranked(outlook).items())[-MOST_PANELS:]
    figure, grid = panels(len(ranked), columns=4, height=1.4)
    for axes, (i, colour) in zip(grid, ranked, strict=True):
        axes.sharey(grid[0])
        low, median, high = _envelope(outlook.less_control[i][key], key)
        axes.plot(outlook.years, median, color=colour)
        axes.fill_between(outlook.years, low, high, color=colour, alpha=0.22, lw=0)
        axes.set_title(outlook.names[i])
        _label(axes, key, less=True)
        axes.label_outer()
    return Captioned(figure, f"Each scenario less the control, on one scale. {BANDS}")


def _control(outlook: Outlook, discharge: str) -> Captioned:
    keys = [key for key in DRAWN if key in outlook.own[0]]
    figure, row = panels(len(keys), columns=3, height=2.0)
    for axes, key in zip(row, keys, strict=True):
        band(axes, outlook.years, _envelope(outlook.own[0][key], key), colours.ENSEMBLE, "")
        axes.set_title(_title(key))
        _label(axes, key, less=False)
    return annotate(
        figure, f"The run's own config, run on with no observations. {BANDS} {discharge}"
    )


def _title(key: str) -> str:
    return COLUMNS[key][0].partition(" (")[0].capitalize()
