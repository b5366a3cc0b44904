"""Fitting the friction to a map of speeds, by the adjoint. It minimises

    J = mean(misfit²) / 2 + smoothing L² mean(|∇ ln C|²) / 2,  misfit = (|u| - U) / √(U₀ (U + U₁))

over ln C on the nodes, with L the ice's mean thickness. Newton's matrix is symmetric, so the
gradient costs one more solve with it. Where no speed bears on the friction, ln C is continued as a
harmonic function, which follows the fitted values around it and has no extremes of its own.
"""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
import threadpoolctl
from scipy import optimize, sparse
from scipy.sparse import csgraph, linalg

from mpiglacier.errors import RunError
from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.models.laws import Laws
from mpiglacier.units import Array

from .ice import friction

if TYPE_CHECKING:
    from .model import PlanModel

SLOW = 100.0
"""U₁, in m/yr. The misfit's scale grows as the root of the speed, and U₀ is the mean speed."""

MOST_ITERATIONS, TOLERANCE = 150, 1e-6

WIDEST = 10.0
"""ln C stays within this of its first guess."""

POOR_FIT = 0.2


class Fit:
    """The cost and its gradient, as functions of ln C on every node."""

    def __init__(self, model: PlanModel) -> None:
        assert model.observed_speed is not None
        grid, terms = model.domain.grid, model.terms.copy()
        terms["onset"] = np.inf  # One draw of the forcing, or one season, would bias the fit.
        calm = dataclasses.replace(model, terms=terms)
        calm = calm.replace({"friction.factor": np.ones((1, 1, 1))})
        (self.glacier,) = calm.glaciers([(TRUTH, None, np.zeros(model.sizes.state))], Laws())
        self.glacier.begin(*model.first_state(None), model.config.time.span[0])
        observed, front = grid.field(model.observed_speed, np.nan), self.glacier.work.front
        self.cells = np.flatnonzero(np.isfinite(observed) & (front.fraction > 0.5))
        self.observed, self.nodes = observed[self.cells], grid.corners(self.cells)
        self.scale = np.sqrt(self.observed.mean() * (self.observed + SLOW))
        self.grid, self.tolerance = grid, TOLERANCE
        # Differences are taken along the sides of the cells that can hold ice.
        sw, se, nw, ne = grid.corners(np.flatnonzero(model.domain.real))
        ends = np.concatenate([sw, nw, sw, se]), np.concatenate([se, ne, nw, ne])
        links = sparse.coo_array((np.full(ends[0].size, 0.5), ends), (grid.size, grid.size))
        self.laplacian = sparse.csr_array(csgraph.laplacian(links + links.T))
        length = self.glacier.state.thickness[self.cells].mean() / grid.dx
        self.smoothing = model.config.balance.smoothing * length**2

    def speeds(self, log_friction: Array) -> tuple[Array, Array]:
        """The modelled velocity and speed in the observed cells."""
        glacier, flow = self.glacier, self.glacier.work.flow
        glacier.prepare_flow(np.exp(log_friction))
        flow.change[:] = 0
        if not flow.solve(glacier.state.velocity, self.tolerance):
            raise RunError("[balance] failed, for the velocity did not converge with some friction")
        velocity = glacier.state.velocity[:, self.nodes].mean(axis=1)
        return velocity, np.sqrt((velocity**2).sum(axis=0) + 1e-6)

    def __call__(self, log_friction: Array) -> tuple[float, Array]:
        (velocity, speed), flow = self.speeds(log_friction), self.glacier.work.flow
        misfit, nodes = (speed - self.observed) / self.scale, self.glacier.state.velocity
        source = np.zeros(nodes.shape)
        for corner in self.nodes:
            source[:, corner] += 0.25 * misfit / (self.scale * speed) * velocity
        adjoint = flow.adjoint(nodes, source, max(1000 * self.tolerance, 1e-5))
        rough = self.smoothing * (self.laplacian @ log_friction)
        drag = flow.contact[friction.DRAG] * (adjoint * nodes).sum(axis=0)
        gradient = rough - drag * friction.sensitivity(flow.contact, nodes, flow.physics)
        return 0.5 * float((misfit**2).sum() + (log_friction * rough).sum()), gradient

    def continued(self, log_friction: Array) -> Array:
        """The same on the nodes of observed, grounded ice, and harmonic on the others."""
        known = np.zeros(self.grid.size, bool)
        known[self.nodes] = self.glacier.work.flow.contact[friction.GRIP, self.nodes] > 0
        regions = csgraph.connected_components(self.laplacian, directed=False)[1]
        free, result = ~known & np.isin(regions, regions[known]), log_friction.copy()
        if free.any():
            rows = self.laplacian[free]
            result[free] = linalg.spsolve(rows[:, free].tocsc(), -rows[:, known] @ result[known])
        return result


# BLAS sums in another order on several threads.
@threadpoolctl.threadpool_limits.wrap(limits=1)
def balance(model: PlanModel) -> tuple[PlanModel, list[str]]:
    """The model with its friction fitted, and any warning."""
    fit, grid = Fit(model), model.domain.grid
    first = np.log(np.maximum(fit.glacier.setup.friction, 1e-3))
    active = np.flatnonzero(fit.laplacian.diagonal())

    def cost(change: Array) -> tuple[float, Array]:
        trial = first.copy()
        trial[active] += change
        total, gradient = fit(trial)
        return total, gradient[active]

    options = {"maxiter": MOST_ITERATIONS, "ftol": 1e-6, "gtol": 0.0}
    found = optimize.minimize(
        cost, np.zeros(active.size), jac=True, method="L-BFGS-B", options=options,
        bounds=optimize.Bounds(-WIDEST, WIDEST),
    )  # fmt: skip
    first[active] += found.x
    fitted, speed = fit.continued(first), np.full(grid.size, np.nan)
    speed[fit.cells] = fit.speeds(fitted)[1]
    model = model.replace({"friction.coefficient": np.exp(grid.map(fitted, nodes=True))})
    miss = np.sqrt(((speed[fit.cells] - fit.observed) ** 2).sum() / (fit.observed**2).sum())
    warning = (
        f"[balance] misses the speeds by {miss:.0%}, so no friction can explain them. Look at "
        "flow.softness, the inflow and the thickness, or lower balance.smoothing"
    )
    return dataclasses.replace(model, fitted_speed=grid.map(speed)), [warning] * bool(
        miss > POOR_FIT
    )
