"""The plan-view model as a researcher would write it: NumPy, Picard's iteration and sparse LU.

It has the same elements, steps, first guess and stopping rule. The sparsity is worked out once a
step, and the LU uses the ordering for symmetric matrices. It is handed the front and the time steps
of the fast model's own run, and so pays nothing for a level set.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mpiglacier.models.plan.ice.flow import remaining_error

SX, SY = np.array([-1, 1, -1, 1]), np.array([-1, -1, 1, 1])


def element() -> np.ndarray:
    """The matrix K for which ε² dx² = wᵀ K w / 2, where w has u and v at a cell's corners."""
    K, zero = np.zeros((8, 8)), np.zeros(4)
    for p in np.array([-1, 1]) / 12**0.5:
        for q in np.array([-1, 1]) / 12**0.5:
            along_x, along_y = SX * (0.5 + SY * q), SY * (0.5 + SX * p)
            ux, vy = np.append(along_x, zero), np.append(zero, along_y)
            shear = np.append(along_y, along_x)
            K += 2 * np.outer(ux, ux) + 2 * np.outer(vy, vy) + np.outer(ux, vy) + np.outer(vy, ux)
            K += np.outer(shear, shear) / 2
    return K / 4


class Baseline:
    """Budd's friction with an exponent of 1, and no melt, which is what the benchmark has."""

    def __init__(self, glacier: Any) -> None:
        self.setup, self.domain, self.K = glacier.setup, glacier.domain, element()
        self.H, self.u = glacier.state.thickness.copy(), glacier.state.velocity.copy()
        self.weight, self.tolerance = (
            glacier.work.front.weight.copy(),
            glacier.model.config.flow.tolerance,
        )
        self.trend, self.last_step, self.iterations = 0 * self.u, np.inf, 0

    def step(self, dt: float, weight: np.ndarray, edited: np.ndarray, guess: np.ndarray) -> None:
        """`edited` is the thickness where the front has set it, and `guess` the speed past it."""
        before = self.divergence(self.H)
        first = self.H - dt * before * (self.weight > 0)
        mean = self.H - dt * (before + self.divergence(first)) / 2
        self.H = np.where(np.isnan(edited), np.maximum(mean, 0), edited)
        self.weight, before = weight, self.u.copy()
        self.u += self.trend * min(dt / self.last_step, 2)
        real = self.solve(guess)
        self.trend, self.last_step = (self.u - before) * real, dt

    def divergence(self, H: np.ndarray) -> np.ndarray:
        grid, total = self.domain.grid, 0.0
        for u, along, across in ((self.u[0], 1, grid.stride), (self.u[1], grid.stride, 1)):
            a, b = H - np.roll(H, along), np.roll(H, -along) - H
            rise = np.divide(a * b, a + b, out=0 * H, where=a * b > 0)
            speed = (u + np.roll(u, -across)) / 2
            flux = speed * np.where(speed > 0, np.roll(H + rise, along), H - rise)
            total += (np.roll(flux, -along) - flux) / grid.dx
        return total

    def forces(self) -> tuple[np.ndarray, np.ndarray]:
        """The load and the bed's drag coefficient, on the nodes."""
        physics, bed, H, f = self.setup.physics, self.setup.bed, self.H, self.weight
        stride, dx = self.domain.grid.stride, physics.dx
        s = np.maximum(bed + H, H * (1 - 1 / physics.buoyancy))
        P, load = (H**2 - physics.buoyancy * np.maximum(H - s, 0) ** 2) / 2, []
        for along, across in ((1, stride), (stride, 1)):
            f0, H0, s0, P0 = (np.roll(each, along) for each in (f, H, s, P))
            face = (f0 - f) * np.where(f0 > f, P0, P) - np.minimum(f0, f) * (H + H0) / 2 * (s - s0)
            load.append(physics.ice_weight * dx * (face + np.roll(face, across)) / 2)
        shifts = (stride + 1, stride, 1, 0)
        above = np.array([np.roll(H - self.setup.afloat, shift) for shift in shifts])
        gentle, steep = np.sort(abs(np.array([SX, SY]) @ above) / 2, axis=0) + 1e-9
        reach = np.maximum((steep + gentle) / 2 - abs(above.mean(axis=0)), 0)
        corner = np.minimum(reach, gentle)
        other = (reach - corner + corner**2 / (2 * gentle)) / steep
        grounded = np.where(above.mean(axis=0) > 0, 1 - other, other)
        N = np.maximum(physics.ice_weight * above.clip(0).mean(axis=0), physics.min_pressure)
        area = dx**2 * sum(np.roll(f, shift) for shift in shifts) / 4
        return np.ravel(load), np.tile(area * grounded * self.setup.friction * N / 1e6, 2)

    def solve(self, guess: np.ndarray) -> np.ndarray:
        grid, (load, drag) = self.domain.grid, self.forces()
        cells = np.flatnonzero(self.weight)
        corners = grid.corners(cells).T
        places, active = np.hstack([corners, corners + grid.size]), np.zeros(2 * grid.size, bool)
        active[places] = True
        free = np.flatnonzero(active & (self.domain.loose.ravel() > 0))
        number, real = np.full(active.size, -1), np.zeros(active.size, bool)
        number[free], real[places[self.weight[cells] > 1e-3]] = np.arange(free.size), True
        rows, columns = np.broadcast_arrays(number[places][:, :, None], number[places][:, None, :])
        kept = ((rows >= 0) & (columns >= 0)).ravel()
        keys, slot = np.unique((columns * free.size + rows).ravel()[kept], return_inverse=True)
        pattern = keys % free.size, np.searchsorted(keys // free.size, np.arange(free.size + 1))
        stiffness = (self.weight * np.maximum(self.H, 1) * self.setup.hardness)[cells]
        u, share = self.u.reshape(-1), 0.0
        while True:
            self.iterations += 1
            pull = u[places] @ self.K
            square = (pull * u[places]).sum(axis=1) / 2 + (1e-6 * grid.dx) ** 2
            mu = stiffness / np.cbrt(square)
            inner = np.bincount(places.ravel(), (mu[:, None] * pull).ravel(), u.size)
            entries = np.bincount(slot, np.outer(mu, self.K).ravel()[kept])
            matrix = sparse.csc_array((entries, *pattern)) + sparse.diags_array(drag[free])
            factors = splu(
                matrix.tocsc(),
                "MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
            change = factors.solve((load - inner - drag * u)[free])
            u[free] += change
            last, share = share, np.linalg.norm(change[real[free]]) / np.linalg.norm(u[real])
            if remaining_error(share, last) <= self.tolerance:
                u[~active] = guess.ravel()[~active]
                return real.reshape(2, -1)
