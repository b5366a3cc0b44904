"""The domain, its cells and its edges, chosen to hold the fast ice and the front's range."""

import numpy as np

from mpiglacier.calibration.draft import Draft
from mpiglacier.units import Array

from ..grid import EDGES
from .survey import Survey, on_the_line

SPACINGS = np.array([50, 75, 100, 150, 200, 250, 300, 400, 500, 600, 750, 1000, 1500, 2000])
CELLS, ACROSS = 6000, (5, 16)
"""dx is the spacing that gives about so many cells, with between so many across the trunk."""

SLOW = 0.1
"""Ice is left to the inflow if it has under this share of the trunk's speed."""


def choose_domain(draft: Draft, survey: Survey) -> Draft:
    box = _box(survey)
    for axis, own in zip("xy", box, strict=True):
        own[:] = draft.value(f"grid.{axis}", own)
    wanted = np.clip(np.sqrt(np.diff(box).prod() / CELLS), *survey.width / np.flip(ACROSS))
    nearest = float(SPACINGS[abs(np.log(SPACINGS / wanted)).argmin()])
    draft = draft.choose(
        "grid.dx", nearest, f"the trunk is about {survey.width / 1000:.1f} km wide"
    )
    dx = draft.value("grid.dx")
    box[:, 0] = np.ceil(box[:, 0])
    box[:, 1] = box[:, 0] + np.diff(box).ravel() // dx * dx
    draft = draft.choose("grid.x", box[0].tolist(), "the fast ice, and room for the front")
    draft = draft.choose("grid.y", box[1].tolist())
    for name, edge in zip(EDGES, _edges(survey, box), strict=True):
        draft = draft.choose(f"grid.edges.{name}", edge)
    has_inflow = "inflow" in draft.value("grid.edges").values()
    velocity = survey.sources.velocity or draft.value("balance.velocity")
    is_given = draft.value("flow.inflow_speed") or draft.value("flow.inflow_velocity")
    if has_inflow and velocity and not is_given:
        draft = draft.choose("flow.inflow_velocity", velocity)
    return draft


def _box(survey: Survey) -> Array:
    """The least and the greatest x and y, within the maps."""
    model, fronts = survey.model, np.append(survey.record.recent().x, survey.front)
    assert model.observed_speed is not None
    grid, speed = model.domain.grid, np.where(survey.ice, model.observed_speed, np.nan)
    # A gap in the speeds does not end the fast ice, but only measured ice can make the box grow.
    fast = on_the_line(model, survey.ice & ~(speed < SLOW * survey.speed)) & np.isfinite(speed)
    room = fronts.max() + max(4 * fronts.std(), survey.width)
    fjord = model.line.at(np.linspace(fronts.min() - survey.width, room, 50))
    beside = np.array([-0.5, 0.5]) * survey.width
    ends = [
        np.array([points.min(axis=0), points.max(axis=0)]).T + share * beside
        for points, share in ((grid.points()[fast], 1.0), (fjord, 1.5))
        if points.size
    ]
    limits = survey.sources.extent
    limits = grid.points(nodes=True)[[0, -1], [0, -1]].T if limits is None else limits
    return np.sort(np.hstack(ends))[:, [0, -1]].clip(limits[:, :1], limits[:, 1:])


def _edges(survey: Survey, box: Array) -> list[str]:
    """Ice may cross an edge that it touches. One that meets the sea alone lets icebergs out."""
    grid, found = survey.model.domain.grid, []
    water = survey.model.nominal["glacier.bed"] < 0
    for axis, end in ((0, 0), (0, 1), (1, 0), (1, 1)):
        points = np.linspace(box[:, 0], box[:, 1], 4 * max(grid.nx, grid.ny))
        points[:, axis] = box[axis, end]
        cells = grid.cell_at(points)
        icy, wet = (grid.field(each)[cells].any() for each in (survey.ice, water))
        found.append("inflow" if icy else "open" if wet else "wall")
    return found
