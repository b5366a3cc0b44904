"""Moving a glacier's front through one step, by its law, its noise and the climate."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.experiment.climate import AMBIENT, PLUME, SHIFT, YEAR
from mpiglacier.forcing.channels import Channel
from mpiglacier.units import Array

from ..random_fields import patches
from . import calving, forcing

if TYPE_CHECKING:
    from .glacier import PlanGlacier

MOST_STRAIN = 0.03
"""Of the ice at the front, in one step."""


def _climate(glacier: PlanGlacier, row: int, start: float, end: float) -> float:
    """The mean rate of a row of the climate's table."""
    table = glacier.setup.climate
    if table.shape[1] == 1 or end == start:
        return 0.0
    first, last = np.interp([start, end], table[YEAR], table[row])
    return float(last - first) / (end - start)


def _anchor(glacier: PlanGlacier) -> float:
    return glacier.setup.keys["calving.anchor"] + glacier.scalars["anchor_shift"]


def _ablation(glacier: PlanGlacier, front: calving.FrontCells, start: float, end: float) -> Array:
    """The velocity with which calving and melt would take the front back, if it were marine."""
    setup, channels, thickness = glacier.setup, glacier.work.channels, glacier.work.midway
    rate, law = np.full(front.cells.size, channels[Channel.CALVING]), glacier.law
    if law == "supplied":
        rate = glacier.by_law("calving")[front.cells]
    elif law == "rate" and (pull := setup.keys["calving.pull"]):
        rate += pull * (glacier.model.line.along[front.cells] - _anchor(glacier))
    ablation = calving.by_rate(front, rate, setup.keys["calving.speed_factor"] * (law == "rate"))
    if law == "von-mises":
        ablation += calving.von_mises(front, setup, thickness, channels[Channel.FRONT_STRESS])
    melt = max(channels[Channel.FRONTAL_MELT], 0.0)
    if any(terms := [_climate(glacier, row, start, end) for row in (PLUME, AMBIENT)]):
        melt += calving.plume_melt(front, setup, thickness, terms)
    return ablation + np.maximum(melt, 0.0) * front.normal


def front_motion(
    glacier: PlanGlacier, start: float, end: float, noise: float = 1.0
) -> tuple[calving.FrontCells, Array, float]:
    """The cells around the front, its velocity in them during a step, and its mean ablation."""
    front = glacier.work.front.describe()
    if glacier.law == "prescribed":  # It moves with the ice, and is then cut back.
        return front, front.velocity, 0.0
    marine = glacier.setup.bed[front.cells] < 0
    drift = _climate(glacier, SHIFT, start, end) * front.normal * marine
    if glacier.law == "held":
        return front, drift, 0.0
    ablation = _ablation(glacier, front, start, end) * marine
    if glacier.setup.keys["calving.patchiness"]:
        loss = np.maximum((ablation * front.normal).sum(axis=0), 0.0) * front.length
        ablation *= patches(glacier.model, glacier.setup, front.cells, loss, (start + end) / 2)
    mean = (ablation * front.normal * front.length).sum() / max(front.length.sum(), 1.0)
    return front, front.velocity - noise * ablation + drift, float(mean)


def longest_step(glacier: PlanGlacier, front: calving.FrontCells, motion: Array) -> float:
    """The front must not cross a cell in a step, nor thin by much if its stress calves it."""
    rate = _fastest(motion) / glacier.grid.dx
    if glacier.law in ("von-mises", "crevasse-depth"):
        stretching = (front.stretching * front.length).sum() / max(front.length.sum(), 1.0)
        rate = max(rate, stretching / MOST_STRAIN)
    return 1 / max(rate, 1e-30)


def _fastest(motion: Array) -> float:
    return float(abs(motion).sum(axis=0).max(initial=0.0))


def move_front(glacier: PlanGlacier, start: float, end: float) -> None:
    """A calving event may take several cells, and is followed in steps of its own."""
    front, motion, ablation = front_motion(glacier, start, end)
    glacier.scalars["front_step"] = longest_step(glacier, front, motion)
    noise, left, terms = 1.0, end - start, glacier.setup.terms.terms
    if terms["noise"][Channel.CALVING] and ablation > 0 and glacier.law != "supplied":
        noise = forcing.intensity(terms, glacier.state.noise, ablation, start, end)
    while left > 0:
        if noise != 1 or left < end - start:
            front, motion, _ = front_motion(glacier, start, end, noise)
        if not 0 < (cells_left := left * _fastest(motion) / glacier.grid.dx) < math.inf:
            break
        dt = left / math.ceil(cells_left)
        glacier.work.front.move(front.cells, motion, dt)
        left -= dt
    if glacier.model.centreline and glacier.setup.keys["calving.pull"]:
        _move_anchor(glacier, start, end)


def _move_anchor(glacier: PlanGlacier, start: float, end: float) -> None:
    """Let the anchor follow the front, so that it is a fading mean of the front's past."""
    work, share = glacier.work, glacier.setup.keys["calving.anchor_rate"] * (end - start)
    past = glacier.model.line.terminus(work.front.fraction) - _anchor(glacier)
    speed = work.channels[Channel.ANCHOR] + work.channels[Channel.DRIFT]
    speed += _climate(glacier, SHIFT, start, end)
    glacier.scalars["anchor_shift"] += share / (1 + share / 2) * past + speed * (end - start)


def apply_law(glacier: PlanGlacier) -> None:
    """Cut the ice back, under the laws that give the front's place and not its speed."""
    front, setup, year = glacier.work.front, glacier.setup, glacier.scalars["time"]
    if glacier.law == "prescribed":
        shift = np.interp(year, setup.climate[YEAR], setup.climate[SHIFT])
        front.cut_back(glacier.model.past_the_front(year, shift))
    elif glacier.law == "crevasse-depth":
        marine = front.describe(np.flatnonzero((front.weight > 0) & (setup.bed < 0)))
        excess = np.negative(glacier.state.thickness, out=glacier.work.spare)
        excess[marine.cells] = calving.crevassed(marine, setup, glacier.state.thickness)
        front.extend(excess, front.weight)
        front.cut_back(excess)
