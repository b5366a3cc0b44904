"""A flowline glacier as a member of an ensemble."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mpiglacier.experiment.climate import member_response
from mpiglacier.models.laws import Laws
from mpiglacier.units import Array

from .balance import balance_member
from .ice.glacier import FlowlineGlacier, Setup
from .ice.state import FEWEST_NODES, Flowline

if TYPE_CHECKING:
    from .model import FlowlineModel

FORCES = ("last_drag", "last_flux_width", "last_melt", "last_flux_correction")

NEAR_THE_INFLOW = 0.05
"""The share of the grid's length, from the inflow, at which a projection watches for thinning."""


class Member(FlowlineGlacier):
    """It offers what `interface.Glacier` asks for."""

    model: FlowlineModel  # balanced for this member
    number: int
    first_values: Array | None
    values: Array | None

    @classmethod
    def of(
        cls, model: FlowlineModel, number: int, values: Array | None,
        buffer: Array | None = None, laws: Laws | None = None, work: Any = None,
    ) -> Member:  # fmt: skip
        model = model if values is None else balance_member(model, values, laws)
        begin = model.config.time.span[0] - model.config.balance.relax_years
        member = cls(model.setup(number, values), begin, laws, work, buffer)
        member.model, member.number = model, number
        member.first_values = member.values = values
        return member

    @property
    def fate(self) -> tuple[int, float]:
        return self.scalars["status"], self.scalars["time"]

    def start(self) -> None:
        self.reinitialise(*self.model.first_profile(self.setup, self.first_values))

    def report(self, row: Any) -> None:
        thickness, speed = row["thickness"], row["speed"]
        n = 0 if self.scalars["status"] else self.scalars["count"]
        np.subtract(self.state.top[:n], self.setup.line.bed[:n], out=thickness[:n])
        speed[:n] = self.state.speed[:n]
        thickness[n:] = speed[n:] = np.nan

    def tally(self, totals: Array) -> None:
        """This model has no totals."""

    def report_last(self, row: Any) -> None:
        drag, width, melt, correction = (row[name] for name in FORCES)
        drag[:] = width[:] = melt[:] = correction[:] = np.nan
        if self.scalars["status"]:
            return
        twin, line, work = self.solved({}), self.setup.line, self._work
        n = twin.scalars["count"]
        if not self.ice.hooks.velocity:
            drag[:n] = twin.bed_drag()
        width[:n], correction[:n] = line.width[:n], self.setup.forcing.flux_correction[:n]
        melt[:n] = work.melt[:n] - correction[:n]

    def adopt(self, values: Array) -> None:
        """Ice that a new bed or width adds counts as assimilated."""
        setup, self.values = self.model.revised(self.setup, self.number, values), values
        old, new = self.setup.line, setup.line
        if (old.bed != new.bed).any() or (old.width != new.width).any():
            self.scalars["assimilated"] += self._volume_over(new) - self._volume_over(old)
        self.configure(setup)

    def _volume_over(self, line: Flowline) -> float:
        nodes = np.arange(line.bed.size) * line.dx
        x = np.append(nodes[: self.scalars["count"]], self.scalars["terminus"])
        thickness, width = (np.interp(x, nodes, f) for f in (self.state.top - line.bed, line.width))
        return float(np.trapezoid(thickness * width, x))

    def correct(self, row: Any) -> None:
        self.scalars["noise_scale"] = row["noise_scale"]
        self.reinitialise(row["thickness"], row["terminus"])

    def branch(self, buffer: Array) -> Member:
        return Member(self.setup, self.scalars["time"], self._coupling.laws, self._work, buffer)

    def follow(self, other: Member) -> None:
        self.configure(other.setup)

    def under(self, model: FlowlineModel, values: Array, buffer: Array, year: float) -> Member:
        """This member in a scenario's model, with its own fits and the state in `buffer`."""
        old, new, state = self.model.config, model.config, buffer.copy()
        kept = ["balance.widening", "balance.correction"]
        kept += ["friction.coefficient"] * bool(old.balance.speed)
        kept += ["melt.rate"] * (old.melt.rate == new.melt.rate)
        model = model.replace({key: self.model.nominal[key] for key in kept})
        line, physics, forcing = model.setup(self.number, values)
        first, last = (x - line.start for x in model.known_bed)
        line = line._replace(
            is_marine=self.setup.line.is_marine,
            landward=max(first, 2 * FEWEST_NODES * line.dx),
            seaward=min(last, line.length - line.dx),
        )
        before, now = (
            member_response(each.climate, each.settings(own), each.config.seed, self.number)
            for each, own in ((self.model, self.values), (model, values))
        )
        same_front = (old.calving.law, old.calving.front) == (new.calving.law, new.calving.front)
        climate = now.table_after(before, year, new.time.span, keep_shift=same_front)
        setup = Setup(line, physics, forcing._replace(climate=climate))
        member = Member(setup, year, self._coupling.laws, self._work, buffer)
        buffer[:] = state
        # Noise is numbered by its memory, so noise with another memory begins afresh.
        renumbered = forcing.terms["noise_time"] != self.setup.forcing.terms["noise_time"]
        member.state.noise[renumbered] = np.nan
        if old.calving.anchor != new.calving.anchor:
            member.scalars["anchor_shift"] = 0.0
        return member

    def at_the_edges(self) -> tuple[bool, float]:
        line = self.setup.line
        i = max(round(NEAR_THE_INFLOW * line.length / line.dx), 2)
        thickness = self.state.top[i] - line.bed[i] if i < self.scalars["count"] else 0.0
        return bool(self.scalars["held"]), float(thickness)
