"""A plan-view glacier as a member of an ensemble. It offers what `interface.Glacier` asks for."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.units import KG_PER_GT, Array

from . import totals
from .ice.glacier import PlanGlacier
from .physics import surface_of
from .profile import MapProfile

WHOLE = ("thickness", "surface", "speed", "discharge")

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
        row += [scalars["inflow"], scalars["melted"], scalars["calved"], scalars["assimilated"]]
        row += [over_the_ice(above), over_the_ice(work.ones), over_the_ice(self.grounded())]
        if line:
            velocity = self.cell_velocity()
            speed = np.sqrt(velocity[0] ** 2 + velocity[1] ** 2)
            speed[self.domain.mirrored[0]] = speed[self.domain.mirrored[1]]
            row[:2] = line.terminus(fraction), np.nan_to_num(line.on_the_front(fraction, speed))
            row[2] = min(line.grounding_line(work.above), row[0])
            for gate in line.gates:
                near, weights = gate.middle
                row += [(speed[near] * weights).sum(), (H[near] * weights).sum()]
                row += [gate.flux(velocity, fraction * H) * self._gigatonnes]
        return row

    def profile(self) -> MapProfile:
        self.take_turn()
        return self.maps().on_the_ice()

    @property
    def _gigatonnes(self) -> float:
        return self.setup.keys["constants.ice_density"] / KG_PER_GT

    def report(self, row: Any) -> None:
        names = [name for name in (*WHOLE, "level_set") if name in row.dtype.names]
        if self.scalars["status"] or not names:
            for name in names:
                row[name][:] = np.nan
            return
        self.take_turn()
        if len(names) == 1:
            row["level_set"][:] = self.carried_on()
            return
        H, velocity, setup = self.state.thickness.copy(), self.cell_velocity().copy(), self.setup
        row["level_set"][:] = self.carried_on(H, *velocity)
        row["thickness"][:], row["speed"][:] = H, np.hypot(*velocity)
        row["surface"][:] = surface_of(setup.bed, H, setup.physics.buoyancy)
        fluxes = [section.flux(velocity, H) for section in self.model.line.sections]
        row["discharge"][:] = np.multiply(fluxes, self._gigatonnes)

    def tally(self, sums: Array) -> None:
        if not self.scalars["status"]:
            self.take_turn()
            totals.add(sums, self.maps(), self.number == TRUTH)

    def report_last(self, row: Any) -> None:
        known = self.domain.real & (not self.scalars["status"])
        row["last_level_set"][:] = self.grid.map(np.where(known, self.state.phi, np.nan)).ravel()

    def adopt(self, values: Array) -> None:
        self.values, self.setup = values, self.model.setup(self.number, values).sharing(self.setup)

    def correct(self, row: Any) -> None:
        self.scalars["noise_scale"] = row["noise_scale"]
        whole = "thickening" in row.dtype.names
        self.reinitialise(row["level_set"], row["thickening"] if whole else 0.0)

    def branch(self, buffer: Array) -> Member:
        return Member(self.model, self.setup, buffer, self.laws, self.work)

    def follow(self, other: Member) -> None:
        self.setup = other.setup
