"""A glacier through time. A step carries the thickness, moves the front and solves for the flow."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.forcing.channels import CHANNELS, Channel
from mpiglacier.models.interface import Status
from mpiglacier.models.laws import Laws, evaluate_law
from mpiglacier.units import Array

from ..domain import Domain
from ..physics import surface_of
from ..profile import MapProfile
from ..state import Setup, state_in
from . import forcing, levelset, motion, transport
from .flow import Flow
from .fractions import share_below_zero
from .friction import find_grip
from .front import Front

if TYPE_CHECKING:
    from ..model import PlanModel

COURANT = 0.8
"""The share of the longest stable step that is taken."""

SHORTEST_STEP = 1e-8
"""Years. A glacier that needs less has blown up."""


class Work:
    """Scratch space, which the glaciers on a rank share. Nothing in it outlasts a turn."""

    def __init__(self, domain: Domain) -> None:
        size = domain.grid.size
        self.flow, self.front = Flow(domain.grid, domain.loose), Front(domain)
        self.above, self.melt, self.melted, self.spare, self.ones = np.ones((5, size))
        self.midway = np.zeros(size)  # the thickness in the middle of a step
        self.rises, self.fluxes, self.before = np.zeros((3, 2, size))
        self.channels, self._lanes = np.zeros(CHANNELS), np.zeros(64)

    def over_the_ice(self, field: Array) -> float:
        return transport.total(self.front.fraction, field, self._lanes) * self.front.dx**2


class PlanGlacier:
    def __init__(
        self, model: PlanModel, setup: Setup, buffer: Array, laws: Laws, work: Work
    ) -> None:
        self.model, self.setup, self.buffer, self.laws, self.work = model, setup, buffer, laws, work
        self.domain, self.grid, self.state = model.domain, model.domain.grid, state_in(buffer)
        self.scalars, self._start = self.state.scalars, model.config.time.span[0]
        self.law = "supplied" if laws.calving else model.config.calving.law

    def begin(self, thickness: Array, phi: Array, time: float) -> None:
        """Take a thickness, which is continued past the front, and a rough φ. Solve from rest."""
        state, front = self.state, self.work.front
        self.buffer[:], state.noise[:], self.scalars["time"] = 0.0, np.nan, time
        self.scalars["noise_scale"] = 1.0
        state.thickness[:], state.phi[:] = thickness, np.maximum(phi, self.domain.brink)
        front.survey(state)
        front.rebuild()
        front.extend(state.thickness, np.sign(thickness))
        self._settle_front(flowing=False)
        self._solve(0.0)
        if not self.scalars["status"]:
            self._find_melt()
            self.work.midway[:] = state.thickness
            self.scalars["melt"] = self._mean(self.work.melt)
            cells, velocity, _ = motion.front_motion(self, time, time)
            self.scalars["front_step"] = motion.longest_step(self, cells, velocity)

    def carried_on(self, *fields: Array) -> Array:
        """φ as a true distance wherever the sea could reach. Some fields are extended that far."""
        front, sea = self.work.front, self.model.sea
        phi = front.distance_over(sea.terrain)
        outside = sea.cells[front.weight[sea.cells] == 0]
        outside = outside[phi[outside].argsort(kind="stable")]
        for field in fields:
            levelset.extend(field, phi, front.weight, sea.terrain, outside, self.grid.stride)
        return phi[sea.cells]

    def reinitialise(self, phi: Array, thickening: Array | float) -> None:
        """Take an analysis: φ where the sea could reach, and a change of the thickness."""
        state, work, front, sea = self.state, self.work, self.work.front, self.model.sea
        self.take_turn()
        volume, H, was_ice = work.over_the_ice(state.thickness), state.thickness, state.phi < 0
        # The velocity is extended only as a first guess, so a node may stand for its cell.
        guess = state.velocity.copy()
        self.carried_on(H, *guess)
        np.copyto(state.velocity, guess, where=(self.domain.loose > 0) & (state.velocity == 0))
        np.copyto(H, np.maximum(H + thickening, 0.25 * H), where=self.domain.real)
        # Ice on land stays as it is, and the sea still cannot pass an open edge.
        ashore = self.setup.bed[sea.cells] >= 0
        phi = np.where(ashore & was_ice[sea.cells], np.minimum(phi, -self.grid.dx / 2), phi)
        state.phi[sea.cells] = np.maximum(phi, self.domain.brink[sea.cells])
        front.rebuild()
        front.drop_islands(was_ice)
        self._settle_front(flowing=False)
        self.scalars["assimilated"] += work.over_the_ice(H) - volume
        state.trend[:] = 0.0
        self._solve(0.0)
        if not self.scalars["status"]:
            work.midway[:] = H
            cells, velocity, _ = motion.front_motion(self, *[self.scalars["time"]] * 2)
            self.scalars["front_step"] = motion.longest_step(self, cells, velocity)

    def take_turn(self) -> None:
        """Fill the shared scratch space from this glacier's state."""
        self.work.front.survey(self.state)
        np.subtract(self.state.thickness, self.setup.afloat, out=self.work.above)

    def step(self, stop: float) -> None:
        """Take one step, of a length that divides the time to the next stop evenly."""
        scalars, work, began = self.scalars, self.work, float(self.scalars["time"])
        longest = min(COURANT * min(scalars["longest"], scalars["front_step"]), self.setup.max_step)
        if not longest > min(SHORTEST_STEP, 0.5 * self.setup.max_step):
            scalars["status"] = Status.BECAME_UNSTABLE
            return
        stop = min(stop, self._start) if began < self._start else stop
        steps = max(math.ceil((stop - began) / longest - 1e-9), 1)
        dt = (stop - began) / steps
        self._force(began + dt / 2)
        budget = self._carry(dt)
        volume = work.over_the_ice(self.state.thickness)
        if began >= self._start:
            motion.move_front(self, began, began + dt)
        scalars["time"] = stop if steps == 1 else began + dt
        scalars["steps"] += 1
        self._settle_front(flowing=began >= self._start)
        if began >= self._start:
            budget["calved"] += volume - work.over_the_ice(self.state.thickness)
            for name, amount in budget.items():
                scalars[name] += amount
        self._solve(dt)

    def _force(self, time: float) -> None:
        terms, modes, series = self.setup.terms
        time, scale = max(time, self._start), self.scalars["noise_scale"]
        forcing.evaluate(terms, modes, series, self.state.noise, time, scale, self.work.channels)

    def _mean(self, field: Array) -> float:
        return self.work.over_the_ice(field) / max(self.work.over_the_ice(self.work.ones), 1.0)

    def _find_melt(self) -> None:
        work, setup = self.work, self.setup
        if self.laws.melt:
            work.melt[:] = self.by_law("melt")
        else:
            np.add(setup.melt, work.channels[Channel.MELT], out=work.melt)
            work.melt *= setup.keys["melt.factor"]

    def by_law(self, name: str) -> Array:
        values = evaluate_law(self.laws, name, (self.grid.ny, self.grid.nx), self.maps())
        return self.grid.field(values)

    def _carry(self, dt: float) -> dict[str, float]:
        """Step the thickness by Heun's method, and return the terms of the budget."""
        work, H, stride, dx = self.work, self.state.thickness, self.grid.stride, self.grid.dx
        (ghosts, sources), front, new = self.domain.mirrored, work.front, work.spare
        self._find_melt()
        new[:] = H
        for share in (1.0, 0.5):
            transport.add_fluxes(new, self.state.velocity, share, stride, work.rises, work.fluxes)
            transport.apply_fluxes(
                H, work.fluxes, work.melt, front.weight, stride, dt, dx, new, work.melted
            )
            new[ghosts] = new[sources]
        np.add(H, new, out=work.midway)
        work.midway *= 0.5
        H[:] = new
        axis, face, cell, _ = self.domain.inlets
        inward = np.where(face == cell, 1.0, -1.0) * front.fraction[cell]
        inflow = dt * dx * float((work.fluxes[axis, face] * inward).sum())
        calved = inflow + dt * dx * transport.outflow(work.fluxes, front.fraction, stride)
        self.scalars["melt"] = self._mean(work.melted) / dt
        return {"inflow": inflow, "melted": work.over_the_ice(work.melted), "calved": calved}

    def _settle_front(self, flowing: bool) -> None:
        """Calve whatever cannot stand, and bring the thickness past the front into line."""
        work, front, setup, H = self.work, self.work.front, self.setup, self.state.thickness
        if flowing:
            motion.apply_law(self)
        if flowing or not self.scalars["steps"]:
            front.extend(H, front.weight if flowing else np.sign(H))
            front.cut_back(np.subtract(setup.least, H, out=work.spare))
        front.tidy(np.subtract(H, setup.afloat, out=work.above))
        front.extend(H, front.weight)
        H[self.domain.mirrored[0]] = H[self.domain.mirrored[1]]
        np.subtract(H, setup.afloat, out=work.above)

    def prepare_flow(self, friction: Array) -> None:
        """Hand the solver this geometry, and set the inflow."""
        work, setup, domain, weight = self.work, self.setup, self.domain, self.work.front.weight
        flow, channels, physics = work.flow, work.channels, setup.physics
        flow.shape(
            physics, self.state.thickness, setup.bed, weight, setup.hardness,
            channels[Channel.FRONT_STRESS],
        )  # fmt: skip
        factor = math.exp(channels[Channel.FRICTION])
        find_grip(work.above, weight, friction, factor, self.grid.stride, physics, flow.contact)
        inflow = self.model.inflow + channels[Channel.INFLOW_SPEED] * domain.inward
        self.state.velocity[:, domain.inflow_nodes] = inflow

    def _solve(self, dt: float) -> None:
        work, flow, scalars = self.work, self.work.flow, self.scalars
        velocity, trend = self.state.velocity, self.state.trend
        if not work.front.fraction.any():
            scalars["status"] = Status.VANISHED
            return
        self._force(scalars["time"])
        work.before[:] = velocity
        np.multiply(trend, min(dt / scalars["last_step"], 2) if trend.any() else 0, out=flow.change)
        velocity += flow.change
        self.prepare_flow(self.setup.friction)
        if not flow.solve(velocity, self.model.config.flow.tolerance):
            scalars["status"] = Status.VELOCITY_DID_NOT_CONVERGE
            return
        if dt:
            np.subtract(velocity, work.before, out=trend)
            trend *= flow.real[0]
        scalars["last_step"] = dt
        scalars["longest"] = flow.longest_step(
            velocity, self.state.thickness, work.above, work.front.weight
        )

    def cell_velocity(self) -> Array:
        """The mean over each cell's corners."""
        nodes, stride, cells = self.state.velocity, self.grid.stride, self.work.rises
        pairs = nodes[:, :-1] + nodes[:, 1:]
        cells[:, : -stride - 1] = 0.25 * (pairs[:, :-stride] + pairs[:, stride:])
        return cells

    def grounded(self) -> Array:
        """The share of each cell in which ice would be grounded."""
        share = np.zeros(self.grid.size)
        share_below_zero(-self.work.above, self.domain.terrain, self.grid.stride, share)
        return share

    def maps(self) -> MapProfile:
        """The glacier as it stands, during its turn."""
        grid, line, fraction = self.grid, self.model.centreline, self.work.front.fraction
        thickness, bed = grid.map(self.state.thickness).copy(), grid.map(self.setup.bed).copy()
        surface = surface_of(bed, thickness, self.setup.physics.buoyancy)
        (x, y), (velocity_x, velocity_y) = grid.axes(), grid.map(self.cell_velocity()).copy()
        return MapProfile(
            year=float(self.scalars["time"]),
            terminus=line.terminus(fraction) if line else math.nan,
            x=x, y=y, bed=bed, thickness=thickness, surface=surface,
            velocity_x=velocity_x, velocity_y=velocity_y,
            ice_fraction=grid.map(fraction).copy(),
            grounded_fraction=grid.map(fraction * self.grounded()),
            level_set=grid.map(self.state.phi).copy(),
        )  # fmt: skip
