"""Figures of how good the forecasts were."""

import numpy as np
from matplotlib.axes import Axes

from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.style import ONE_COLUMN, TWO_COLUMNS, Captioned
from mpiglacier.report.tables import SIMPLE_SERIES, listed_leads, standing
from mpiglacier.report.view import KM, View
from mpiglacier.units import Array
from mpiglacier.verification.scores import RANK_BINS, Summary

RIVALS = ("persistence", "seasonal")

LINES = {
    "rmse": ("Forecast", colours.FORECAST, "o-"),
    "spread": ("Its spread", colours.FORECAST, ".:"),
    "persistence_rmse": ("Persistence", colours.NEUTRAL, "s-"),
    "seasonal_rmse": ("Seasonal", colours.NEUTRAL, "^--"),
}


def skill_by_lead(view: View) -> Captioned | None:
    """The error and spread of forecasts against lead time, beside two simple forecasts."""
    leads = sorted(view.summary["leads"], key=lambda lead: lead["days"])
    if not leads:
        return None
    compared = any(lead[f"{name}_ratio"] for lead in leads for name in RIVALS)
    width = TWO_COLUMNS if compared else ONE_COLUMN
    figure, (axes, *others) = style.panels(1 + compared, columns=2, width=width)
    for ratios in others:
        axes.set_title("Errors")
        _draw_ratios(ratios, list(listed_leads(view.summary).values()))
    days = [lead["days"] for lead in leads]
    for key, (label, colour, line) in LINES.items():
        values = np.array([lead[key] for lead in leads], float)
        if np.isfinite(values).any():
            axes.plot(days, values, line, color=colour, ms=4, label=label)
    axes.update_datalim([(0, 0)])
    axes.set(xlabel="Lead (days)", ylabel="RMS error of the terminus (m)")
    axes.set(xlim=(0, None), ylim=(0, None))
    return style.annotate(
        figure,
        "The error of free forecasts, beside two simple ones: that the front stays where it is, "
        "and that it follows its past seasons. An honest spread is as large as the error."
        + " A ratio below 1 beats the simple forecast, and its bar is a 90% interval."
        * compared,
    )


def _draw_ratios(axes: Axes, leads: list[Summary]) -> None:
    """The two baselines stand a little to either side of each lead."""
    for side, name in zip((-0.008, 0.008), RIVALS, strict=True):
        days = np.array([lead["days"] for lead in leads]) + side * leads[-1]["days"]
        value, low, high = _ratio_columns(leads, name)
        axes.vlines(days, low, high, color=colours.NEUTRAL, lw=0.8)
        axes.plot(days, value, LINES[f"{name}_rmse"][2][0], color=colours.NEUTRAL, ms=4)
    axes.axhline(1, color=colours.REFERENCE, lw=0.6)
    axes.update_datalim([(0, 0), (0, 1)])
    axes.set(title="The forecast's error over each simple one's", xlabel="Lead (days)")
    axes.set(ylabel="Ratio of RMS errors", xlim=(0, None), ylim=(0, None))


def skill_of_the_flow(view: View) -> Captioned | None:
    """The error of each series of speed or discharge over that of its baselines."""
    compared = [series for series in view.summary["series"] if series["baselines"]]
    if not compared:
        return None
    figure, (axes,) = style.panels(height=0.7 + 0.35 * len(compared))
    best = [next(iter(series["model"].values())) for series in compared]
    for side, marker, (name, words) in zip((-0.15, 0.15), "s^", SIMPLE_SERIES.items(), strict=True):
        value, low, high = _ratio_columns(best, name)
        rows = np.arange(len(best)) + side
        axes.hlines(rows, low, high, color=colours.NEUTRAL, lw=0.8)
        axes.plot(value, rows, marker, color=colours.NEUTRAL, ms=4, label=f"Over the {words}")
    labels = [
        f"{series['quantity'].capitalize()} at {series['x'] / KM:.1f} km, {standing(series)}"
        for series in compared
    ]
    axes.axvline(1, color=colours.REFERENCE, lw=0.6)
    axes.update_datalim([(0, 0), (1, 0)])
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlabel="Ratio of RMS errors", xlim=(0, None), ylim=(len(labels) - 0.5, -0.5))
    return style.annotate(
        figure,
        "The error of the monthly medians over that of two simple estimates, with its 90% "
        "interval where there are enough months. Below 1, the model does better.",
    )


def _ratio_columns(scores: list[Summary], rival: str) -> Array:
    """The ratios to one baseline, and the two ends of their intervals. What is missing is NaN."""
    ratios = [own[f"{rival}_ratio"] or {} for own in scores]
    return np.array([[own.get(key) for own in ratios] for key in ("value", "low", "high")], float)


def rank_histograms(view: View) -> Captioned | None:
    """Histograms of where the real front fell among the members."""
    cases = listed_leads(view.summary)
    if "forecast" in view.summary["terminus"]:
        cases = {"Next analysis": view.summary["terminus"]["forecast"]} | cases
    cases = {title: scores for title, scores in cases.items() if scores["cases"] >= RANK_BINS}
    if not (cases and view.is_ensemble):
        return None
    width = TWO_COLUMNS if len(cases) > 1 else ONE_COLUMN
    columns = 2 if len(cases) == 4 else 3
    figure, all_axes = style.panels(len(cases), columns, height=1.7, width=width)
    edges = np.linspace(0, 100, RANK_BINS + 1)
    for axes, (title, scores) in zip(all_axes, cases.items(), strict=True):
        axes.sharey(all_axes[0])
        shares = 100 * np.array(scores["rank_histogram"]) / scores["cases"]
        axes.bar(edges[:-1], shares, edges[1], align="edge", color=colours.FORECAST, ec="white")
        axes.axhline(100 / RANK_BINS, color=colours.NEUTRAL, ls="--", lw=0.8, label="Calibrated")
        axes.set(title=f"{title}, {scores['cases']} cases", xlabel="Rank (%)", ylabel="Cases (%)")
    return style.annotate(
        figure,
        "Where the real front fell among the forecast members, from landward of all (0) to "
        "seaward of all (100). A U means too little spread, and a slope means a bias.",
    )
