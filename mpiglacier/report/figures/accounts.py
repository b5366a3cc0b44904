"""What became of the observations, and where the time went."""

import numpy as np

from mpiglacier.assimilation.observing import Fate, Kind
from mpiglacier.report import colours
from mpiglacier.report.figures.style import ONE_COLUMN, Plate, finish, panels, time_axis, when
from mpiglacier.report.view import View

FATE_COLOURS = {Fate.USED: colours.REFERENCE, Fate.STOPPED_BY_THE_GATE: colours.SET_ASIDE}


def observation_fates(view: View) -> Plate | None:
    if "observation_fate" not in view.result:
        return None
    kinds, fates, years, analyses = (
        view.result[f"observation_{name}"] for name in ("kind", "fate", "year", "analysis")
    )
    shown = view.covers(years, analyses) & np.isfinite(years)
    groups = np.unique([kinds[shown], fates[shown]], axis=1).T
    if not groups.size:
        return None
    figure, (axes,) = panels(height=0.3 + 0.22 * len(groups))
    labels = []
    for row, (kind, fate) in enumerate(groups):
        own = years[shown & (kinds == kind) & (fates == fate)]
        times, colour = when(view, np.unique(own)), FATE_COLOURS.get(fate, colours.NEUTRAL)
        axes.vlines(times, row - 0.3, row + 0.3, color=colour, lw=0.5 if times.size > 200 else 1)
        labels.append(f"{Kind(kind).name.capitalize()}: {Fate(fate).words} ({own.size:,})")
    axes.set_yticks(range(len(labels)), labels)
    axes.invert_yaxis()
    time_axis(axes, view, ticks=7)
    return finish(
        figure,
        "When each observation was made, and whether it was used or why it was set aside. "
        "Counts are for the time that was run.",
    )


def phases(view: View) -> Plate | None:
    seconds = {name: ranks for name, ranks in view.summary["seconds"].items() if any(ranks)}
    if not seconds:
        return None
    figure, (axes,) = panels(height=0.3 + 0.22 * len(seconds), width=ONE_COLUMN)
    names = [f"{name.capitalize()} ({np.mean(own):,.2f} s)" for name, own in seconds.items()]
    table = np.array(list(seconds.values()))
    axes.barh(names, table.mean(axis=1), color=colours.NEUTRAL, alpha=0.5)
    caption = "The wall-clock time in each phase of the run."
    if (ranks := table.shape[1]) > 1:
        axes.plot(table, range(len(names)), "|", color=colours.NEUTRAL, ms=7)
        caption += f" Bars are means over the {ranks} ranks, and each tick is one rank."
    axes.set_xlabel("Wall-clock time (s)")
    axes.invert_yaxis()
    return finish(figure, caption)
