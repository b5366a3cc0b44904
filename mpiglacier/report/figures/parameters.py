"""Figures of the parameters that the filter estimates."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from mpiglacier.assimilation.moments import mean_and_spread
from mpiglacier.config.physics import ForcingSection
from mpiglacier.config.schema import keys_of
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.style import DISTANCE, Captioned, band, plot_time
from mpiglacier.report.view import KM, View
from mpiglacier.units import Array


class Estimate(NamedTuple):
    """An estimated config key, with its columns in the result: one, or one for each knot."""

    key: str
    columns: Array
    x: Array
    label: str


def parameters(view: View) -> Captioned | None:
    """Each estimated number through time."""
    numbers = [p for p in estimated(view) if p.columns.size == 1]
    if not numbers:
        return None
    figure, all_axes = style.panels(len(numbers), height=1.5 if len(numbers) > 1 else 2.2)
    years, means, spreads = _history(view)
    for axes, parameter in zip(all_axes, numbers, strict=True):
        column = parameter.columns[0]
        values = style.two_sigma(means[:, column], spreads[:, column])
        band(axes, plot_time(view, years), values, colours.ANALYSIS, "Analysis", "± 2σ")
        _draw_truth(axes, view, parameter)
        axes.set(title=parameter.key, ylabel=parameter.label)
        style.time_axis(axes, view)
    for axes in all_axes[:-1]:
        axes.set_xlabel("")
    return style.annotate(
        figure, "Each estimated number: its prior, then its value after every analysis."
    )


def parameter_fields(view: View) -> Captioned | None:
    """Each estimated field, along the flowline and through time."""
    fields = [p for p in estimated(view) if p.columns.size > 1]
    if not fields:
        return None
    figure, axes = style.panels(2 * len(fields), columns=2, height=2.1)
    years, means, spreads = _history(view)
    for along, through, parameter in zip(axes[::2], axes[1::2], fields, strict=True):
        parameter = _on_the_trunk(view, parameter)
        x, own = parameter.x, parameter.columns
        for row, colour, label in (
            (0, colours.NEUTRAL, "Prior"),
            (-1, colours.ANALYSIS, "Last analysis"),
        ):
            values = style.two_sigma(means[row, own], spreads[row, own])
            band(along, x, values, colour, f"{label} ± 2σ")
        _draw_truth(along, view, parameter)
        along.set(title=parameter.key, xlabel=DISTANCE, ylabel=parameter.label)
        # Each value holds until the next analysis.
        times = plot_time(view, [*years, view.years[-1]])
        edges = style.cell_edges(x)
        mesh = through.pcolormesh(times, edges, means[:, own].T, cmap="Greens", rasterized=True)
        style.colour_bar(through, mesh, parameter.label)
        through.set(title="Its mean through time", ylabel="Distance (km)", ylim=(x[0], x[-1]))
        style.time_axis(through, view, ticks=5)
    return style.annotate(
        figure,
        "Each estimated field: its prior and its last analysis along the flowline, "
        "and how its mean changed from one analysis to the next.",
    )


def estimated(view: View) -> list[Estimate]:
    """The keys that the filter has estimated so far."""
    keys = [key for key, spread in view.config.spread.items() if spread.estimate and view.analysed]
    columns = {key: np.flatnonzero(view.result["parameter_key"] == key) for key in keys}
    return [
        Estimate(key, own, view.result["parameter_x"][own] / KM, _label(view, key))
        for key, own in columns.items()
    ]


def _on_the_trunk(view: View, field: Estimate) -> Estimate:
    """The knots that bear on the part of the flowline that is shown."""
    first = np.clip(np.searchsorted(field.x, view.x_range[0], "right") - 1, 0, field.x.size - 2)
    return field._replace(columns=field.columns[first:], x=field.x[first:])


def _history(view: View) -> tuple[Array, Array, Array]:
    """The times, means and σ of the parameters, for the prior and then for each analysis."""
    result, years = view.result, view.result["analysis_year"]
    moments = [mean_and_spread(result["parameter_prior"])]
    moments += map(mean_and_spread, result["parameter_analysis"])
    means, spreads = np.swapaxes(moments, 0, 1)
    return np.append(view.years[0], years), means, spreads


def _label(view: View, key: str) -> str:
    """The axis label of an estimate, with its unit."""
    word = {"replace": "Value", "multiply": "Factor", "add": "Addition"}[
        view.config.spread[key].apply
    ]
    section, name, *_ = key.split(".")
    # The terms of a forcing are in the unit of what they are added to.
    unit = (keys_of(ForcingSection)[name] if section == "forcing" else view.config.keys[key]).unit
    return f"{word} ({unit})" if unit and word != "Factor" else word


def _draw_truth(axes: Axes, view: View, parameter: Estimate) -> None:
    if view.config.twin:
        values = view.result["parameter_truth"][parameter.columns]
        if values.size == 1:
            axes.axhline(values[0], color=colours.REFERENCE, lw=0.8, label="Truth")
        else:
            axes.plot(parameter.x, values, color=colours.REFERENCE, lw=0.8, label="Truth")
