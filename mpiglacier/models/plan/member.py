"""A plan-view glacier as a member of an ensemble. It offers what `interface.Glacier` asks for."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mpiglacier.units import KG_PER_GT, Array

from .ice.glacier import PlanGlacier
from .profile import MapProfile
from .recording import MAPS, in_singles

EFFORT = 1_000_000
"""Cell-steps in one turn: a few tenths of a second, after which signals are seen."""


class Member(PlanGlacier):
    number: int
    values: Array | None

    @property
    def fate(self) -> tuple[int, float]:
        return self.scalars["status"], self.scalars["time"]

    def start(self) -> None:
        began = self._start - self.model.config.balance.relax_years
        self.begin(*self.model.first_state(self.values), began)

    def rewind(self, done: int = 0) -> None:
        self.scalars["stops"] = done

    def has_reached(self, stops: Array) -> bool:
        return bool(self.scalars["status"] or self.scalars["stops"] >= stops.size)

    def advance(self, stops: Array, trace: Array) -> None:
        scalars = self.scalars
        self.take_turn()
        for _ in range(max(EFFORT // max(self.grid.size, 2000), 1)):
            if self.has_reached(stops):
                break
            if scalars["time"] < stops[scalars["stops"]]:
                self.step(float(stops[scalars["stops"]]))
            else:
                trace[scalars["stops"]] = self._series()
                scalars["stops"] += 1

    def _series(self) -> list[float]:
        """A row of the trace: the model's `series`, and then the gates."""
        work, line, scalars = self.work, self.model.centreline, self.scalars
        H, fraction, over_the_ice = self.state.thickness, work.front.fraction, work.over_the_ice
        above = np.minimum(np.maximum(work.above, 0.0), H)
        row = [math.nan] * 3 + [scalars["melt"], over_the_ice(H)]
        row += [scalars["inflow"], scalars["melted"], scalars["calved"], 0.0, over_the_ice(above)]
        row += [over_the_ice(work.ones), over_the_ice(self.grounded())]
        if line:
            velocity = self.cell_velocity()
            speed = np.sqrt(velocity[0] ** 2 + velocity[1] ** 2)
            speed[self.domain.mirrored[0]] = speed[self.domain.mirrored[1]]
            row[:2] = line.terminus(fraction), np.nan_to_num(line.on_the_front(fraction, speed))
            row[2] = min(line.grounding_line(work.above), row[0])
            for (near, weights), cells, lengths in line.gates:
                flux = (velocity[:, cells] * lengths * (fraction[cells] * H[cells])).sum()
                row += [(speed[near] * weights).sum(), (H[near] * weights).sum()]
                row += [flux * self.setup.keys["constants.ice_density"] / KG_PER_GT]
        return row

    def profile(self) -> MapProfile:
        self.take_turn()
        return self.maps().on_the_ice()

    def report(self, row: Any) -> None:
        profile = None if self.scalars["status"] else self.profile()
        for name in (*MAPS, "ice_fraction"):
            values = getattr(profile, name).ravel() if profile else np.nan
            row[name][-1] = 0.0
            in_singles(row[name], self.grid)[:] = values

    def report_last(self, row: Any) -> None:
        """This model has no `last_fields`."""

    def adopt(self, values: Array) -> None:
        self.values, self.setup = values, self.model.setup(self.number, values)

    def branch(self, buffer: Array) -> Member:
        return Member(self.model, self.setup, buffer, self.laws, self.work)

    def follow(self, other: Member) -> None:
        self.setup = other.setup
