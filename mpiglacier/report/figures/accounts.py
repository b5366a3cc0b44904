"""Figures about the run itself: which observations it used, and where its time went."""

import numpy as np

from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.style import ONE_COLUMN, Captioned, plot_time
from mpiglacier.report.view import View
from mpiglacier.verification.records import are_spare

FLAG_COLOURS = {
    QualityFlag.USED: colours.REFERENCE,
    QualityFlag.STOPPED_BY_THE_GATE: colours.SET_ASIDE,
}


def observation_use(view: View) -> Captioned | None:
    """A timeline of the observations, grouped by kind and by whether they were used."""
    if "observation_fate" not in view.result:
        return None
    rows = view.result.observations()
    kinds, flags, years = rows["kind"], rows["flag"], rows["year"]
    shown = view.covers(years, rows["analysis"]) & np.isfinite(years) & ~are_spare(rows)
    groups = sorted(set(zip(kinds[shown].tolist(), flags[shown].tolist(), strict=True)))
    if not groups:
        return None
    figure, (axes,) = style.panels(height=0.3 + 0.22 * len(groups))
    labels = []
    for row, (kind, flag) in enumerate(groups):
        own = years[shown & (kinds == kind) & (flags == flag)]
        times, colour = plot_time(view, np.unique(own)), FLAG_COLOURS.get(flag, colours.NEUTRAL)
        width = 0.5 if times.size > 200 else 1
        axes.plot(times, np.full(times.size, row), "|", color=colour, ms=9, mew=width)
        labels.append(f"{Kind(kind).name.capitalize()}: {QualityFlag(flag).words} ({own.size:,})")
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    style.time_axis(axes, view, ticks=7)
    return style.annotate(
        figure,
        "When each observation was made, and whether it was used or why it was set aside. "
        "Counts are for the time that was run.",
    )


def phases(view: View) -> Captioned | None:
    """A bar chart of the wall-clock time in each phase of the run."""
    seconds = {name: ranks for name, ranks in view.summary["seconds"].items() if any(ranks)}
    if not seconds:
        return None
    figure, (axes,) = style.panels(height=0.3 + 0.22 * len(seconds), width=ONE_COLUMN)
    names = [f"{name.capitalize()} ({np.mean(own):,.2f} s)" for name, own in seconds.items()]
    table = np.array(list(seconds.values()))
    axes.barh(names, table.mean(axis=1), color=colours.NEUTRAL, alpha=0.5)
    caption = "The wall-clock time in each phase of the run."
    if (ranks := table.shape[1]) > 1:
        axes.plot(table, range(len(names)), "|", color=colours.NEUTRAL, ms=7)
        caption += f" Bars are means over the {ranks} ranks, and each tick is one rank."
    axes.set_xlabel("Wall-clock time (s)")
    axes.invert_yaxis()
    return style.annotate(figure, caption)
