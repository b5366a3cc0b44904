"""Pictures of the whole trunk through time."""

import numpy as np

from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.style import Captioned, plot_time
from mpiglacier.report.view import KM, even_indices

from .view import ProfileView

MOST_TIMES, MOST_PLACES = 600, 300
"""A page could not show more cells than these."""


def speed_and_thinning(view: ProfileView) -> Captioned | None:
    """The mean speed, and the change in thickness, against distance and time."""
    result, count = view.result, view.result.lengths["snapshot"]
    if count < 3:
        return None
    rows, nodes = even_indices(count, MOST_TIMES), np.arange(view.x.size)[view.shown]
    nodes = nodes[even_indices(nodes.size, MOST_PLACES)]
    speed, thickness = (result[name][rows][:, nodes] for name in ("speed", "thickness"))
    first = thickness[np.isfinite(thickness).argmax(axis=0), np.arange(nodes.size)]
    change = thickness - first
    most = max(np.nanpercentile(abs(change), 99), 1.0)
    times = plot_time(view, result["snapshot_year"][rows])
    edges = style.cell_edges(times), style.cell_edges(view.x[nodes] / KM)
    figure, (above, below) = style.panels(2, height=2.1)
    mesh = above.pcolormesh(*edges, speed.T / KM, cmap="viridis", rasterized=True)
    style.colour_bar(above, mesh, "Speed (km/yr)")
    mesh = below.pcolormesh(*edges, change.T, cmap="RdBu", vmin=-most, vmax=most, rasterized=True)
    style.colour_bar(below, mesh, "Change (m)", extend="both")
    for axes, title in ((above, "Speed"), (below, "Change in thickness: red is thinning")):
        front = result["snapshot_terminus"][rows] / KM
        axes.plot(times, front, color=colours.REFERENCE, lw=0.6, label="Front")
        axes.set(title=title, ylabel="x (km)", ylim=view.x_range)
        style.time_axis(axes, view)
    above.set_xlabel("")
    return style.annotate(
        figure,
        f"The {'mean ' * view.is_ensemble}speed along the flowline through time, and the change "
        "in thickness since each place first had ice. Ice flows up the page."
        + " The change includes what the analyses added."
        * view.analysed,
    )
