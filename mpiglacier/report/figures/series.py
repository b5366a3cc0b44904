"""Figures of the glacier through time."""

import numpy as np
from matplotlib.axes import Axes

from mpiglacier.assimilation.observations import Kind
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.style import INTERVAL, Captioned, band, plot_time
from mpiglacier.report.view import KM, Envelope, View, envelope
from mpiglacier.units import Array
from mpiglacier.verification.records import rows_at

ENLARGED_YEARS = 1.5
"""Years at the end of a long run that get a panel of their own."""

TERMS = {
    "inflow": ("Flowed in", colours.NEUTRAL, "-"),
    "calved": ("Calved", colours.NEUTRAL, "--"),
    "melted": ("Melted", colours.NEUTRAL, ":"),
    "flux_correction": ("False melt", colours.SET_ASIDE, ":"),
    "assimilated": ("Added by analyses", colours.ANALYSIS, "-"),
    "volume": ("Change in volume", colours.ENSEMBLE, "-"),
    "volume_above_flotation": ("Change above flotation", colours.ENSEMBLE, "--"),
}


def terminus(view: View) -> Captioned | None:
    """The terminus through time, with the end of a long run enlarged."""
    if view.years.size < 2 or not view.has_terminus:
        return None
    since = view.years[-1] - ENLARGED_YEARS
    recent_analyses = (view.result["analysis_year"] > since).sum()
    long = np.ptp(view.years) > 2 * ENLARGED_YEARS and recent_analyses > 3
    figure, axes = style.panels(1 + long, height=2.3 if long else 2.8)
    if "open_loop_terminus" in view.result:
        open_loop = envelope(view.result["open_loop_terminus"] / KM)
        band(axes[0], plot_time(view, view.years), open_loop, colours.OPEN_LOOP, "Open loop")
    _draw_terminus(axes[0], view, view.years[0])
    if long:
        _draw_terminus(axes[1], view, since)
        axes[0].set_title("The whole run")
        axes[1].set_title(f"The last {ENLARGED_YEARS:g} years")
    caption = f"The terminus, as a distance along the {view.line_name}: up is an advance."
    if view.analysed:
        caption += " The ensemble jumps where an analysis corrects it"
        caption += (
            "; the open loop is never corrected." if "open_loop_terminus" in view.result else "."
        )
    return style.annotate(figure, caption)


def melt(view: View) -> Captioned | None:
    """The mean melt rate through time."""
    rates = view.result["melt"]
    if view.years.size < 2 or not np.nan_to_num(rates).any():
        return None
    figure, (axes,) = style.panels(height=2.0)
    times = plot_time(view, view.years)
    band(axes, times, envelope(rates), colours.ENSEMBLE, _mean_label(view), INTERVAL)
    if view.config.twin:
        axes.plot(times, view.result["truth_melt"], c=colours.REFERENCE, lw=0.8, label="Truth")
    axes.set_ylabel("Melt (m/yr)")
    false = ", with the false melt of balance.fit_melt" * bool(view.config.get("balance.fit_melt"))
    style.time_axis(axes, view)
    return style.annotate(figure, f"The melt rate, averaged over the ice{false}.")


def mass_budget(view: View) -> Captioned | None:
    """Each term of the mass budget, summed since the start."""
    if not view.summary["mass_budget"]:
        return None
    figure, (flows, changes) = style.panels(2, columns=2)
    survivors = np.isfinite(view.result.stored("volume")[view.years.size - 1])
    scale, unit = (
        (KM**2, "10⁶ m³ per m of width") if view.config.per_metre_of_width else (KM**3, "km³")
    )
    for name, (label, colour, line) in TERMS.items():
        if name not in view.result:
            continue
        total = view.result[name][:, survivors].mean(axis=1) / scale
        change = total - total[0] if name.startswith("volume") else total
        if name == "melted" and view.summary["mass_budget"]["flux_correction"]:
            change = change - view.result["flux_correction"][:, survivors].mean(axis=1) / scale
        axes = flows if name in ("inflow", "calved", "melted", "flux_correction") else changes
        if np.nan_to_num(change).any():
            axes.plot(plot_time(view, view.years), change, line, color=colour, label=label)
    for axes, title in (
        (flows, "Gains and losses"),
        (changes, "The change, and the analyses' part"),
    ):
        axes.set(title=title, ylabel=f"Ice ({unit})")
        style.time_axis(axes, view, ticks=6)
    whose = ", in the mean member that lasted" * view.is_ensemble
    return style.annotate(
        figure,
        f"Ice gained and lost since the start{whose}. "
        "What flowed in or was added, less what calved or melted, is the change in volume. "
        "Negative melt adds ice.",
    )


def _mean_label(view: View) -> str:
    return "Ensemble mean" if view.is_ensemble else ""


def _draw_terminus(axes: Axes, view: View, since: float) -> None:
    def recent(years: Array, *series: Array) -> list[Array]:
        kept = years >= since
        return [plot_time(view, years[kept]), *(values[kept] / KM for values in series)]

    times, *fronts = recent(view.fronts[0], *view.fronts[1])
    band(axes, times, Envelope(*fronts), colours.ENSEMBLE, _mean_label(view), INTERVAL)
    if view.config.twin:
        truth = recent(view.years, view.result["truth_terminus"])
        axes.plot(*truth, color=colours.REFERENCE, lw=0.8, label="Truth")
    if "terminus_smoothed" in view.result and since > view.years[0]:
        smoothed = recent(view.years, view.best_fronts[1].mean)
        axes.plot(*smoothed, color=colours.ANALYSIS, label="Smoothed")
    rows = view.observed(Kind.TERMINUS)
    rows = rows[(rows["year"] >= since) & (rows["year"] <= view.years[-1] + INSTANT)]
    size = 3 if rows.size < 700 else 1.8
    style.observations(axes, plot_time(view, rows["year"]), rows["value"] / KM, rows["flag"], size)
    axes.set_ylabel("Terminus (km)")
    style.time_axis(axes, view, since)


def terminus_error(view: View) -> Captioned | None:
    """The error of the mean terminus at each analysis."""
    result, years = view.result, view.result["analysis_year"]
    if not (view.has_terminus and np.isfinite(reference := view.reference_fronts).any()):
        return None
    lines = [(result[f"terminus_{stage}"], c, stage) for stage, c in stage_colours(view).items()]
    if "open_loop_terminus" in result:
        lines.append((rows_at(result, "open_loop_terminus", years), colours.OPEN_LOOP, "open loop"))
    figure, (axes,) = style.panels()
    times = plot_time(view, years)
    for termini, colour, label in lines:
        error = abs(envelope(termini).mean - reference)
        axes.plot(times, error, "o-", color=colour, lw=0.8, label=label.capitalize())
    axes.set(ylabel="Absolute error of the terminus (m)", ylim=(0, None))
    style.time_axis(axes, view)
    against = view.summary["scored_against"]
    return style.annotate(
        figure, f"The error of the mean terminus at each analysis, against the {against}."
    )


def stage_colours(view: View) -> dict[str, str]:
    """The colour of each stage to draw. A run without a filter has only the forecast."""
    return {"forecast": colours.FORECAST} | (
        {"analysis": colours.ANALYSIS} if view.analysed else {}
    )
