"""Solving for the velocity, by Newton's method."""

import numpy as np

from mpiglacier.units import Array

from ..grid import Grid
from ..physics import Physics
from . import friction, momentum
from .compiled import Field, Fields, Singles, cells_around, everywhere, inline, kernel, sides
from .driving import find_load
from .fractions import HALO
from .multigrid import Multigrid, dot

MOST_ITERATIONS = 300

FORCING = 0.5
"""How much each linear solve reduces its steps. To do better than the linearisation is a waste."""

STALE = 0.25
"""Once the velocity has changed by this share, the coarser grids are made anew."""


@kernel
def _free_nodes(weight: Field, loose: Singles, stride: int, free: Singles, real: Singles) -> None:
    """Mark the components that are solved for, and those of them that are not only in the halo."""
    for k in everywhere(weight.size, stride):
        sw, se, nw, ne = cells_around(k, stride)
        most = max(max(weight[sw], weight[se]), max(weight[nw], weight[ne]))
        free[0, k], free[1, k] = loose[0, k] * (most > 0), loose[1, k] * (most > 0)
        real[0, k] = most > HALO


@kernel
def _move(
    velocity: Fields, step: Singles, share: float, free: Singles, real: Singles, change: Fields,
    measured: Singles,
) -> None:  # fmt: skip
    for part in range(2):
        for k in range(velocity.shape[1]):
            change[part, k] = share * (step[part, k] * free[part, k])
            velocity[part, k] += change[part, k]
            measured[part, k] = step[part, k] * free[part, k] * real[0, k]
            measured[2 + part, k] = np.float32(velocity[part, k]) * real[0, k]


@kernel
def _continue_velocity(velocity: Fields, loose: Singles, free: Singles, stride: int) -> None:
    """Give each node past the halo the mean of its neighbours in it, as a first guess."""
    for part in range(2):
        for k in everywhere(free.shape[1], stride):
            if loose[part, k] > free[part, k]:
                total = count = 0.0
                for row in (np.int64(k) - stride, np.int64(k), np.int64(k) + stride):
                    for node in range(row - 1, row + 2):
                        if free[part, node]:
                            total, count = total + velocity[part, node], count + 1
                velocity[part, k] = total / max(count, 1.0)


@inline
def _speed(velocity: Fields, k: int) -> float:
    return abs(velocity[0, k]) + abs(velocity[1, k])


@kernel
def _fastest_rate(
    velocity: Fields, stress: Fields, contact: Fields, thickness: Field, above: Field,
    weight: Field, stride: int, physics: Physics, rates: Field,
) -> None:  # fmt: skip
    """The inverse of the longest stable step, in each cell.

    Ice must not cross the cell. A bump two cells wide must not overshoot either, and it flattens at
    up to ρ g H² / (dT/du_x + dx² τ' / 4) a year, or at a tenth of that if it floats. T is the
    stress over the depth, and x whichever axis is the softer. At a grounding line the bump also
    changes the grounded share, and so the drag, which up to doubles that rate.
    """
    drags = contact[friction.DRAG]
    for k in everywhere(weight.size, stride):
        w, e, s, n = sides(k, stride)
        ne = sides(n, stride)[1]
        u = max(abs(velocity[0, k] + velocity[0, n]), abs(velocity[0, e] + velocity[0, ne]))
        v = max(abs(velocity[1, k] + velocity[1, e]), abs(velocity[1, n] + velocity[1, ne]))
        a, b, c, d = drags[k], drags[e], drags[n], drags[ne]
        mu, square = stress[momentum.VISCOSITY, k], stress[momentum.SQUARE, k]
        pull = max(abs(stress[momentum.ALONG_X, k]), abs(stress[momentum.ALONG_Y, k]))
        resistance = 2 * (mu - (1 - physics.glen) * pull**2 / (mu * square + 1e-30))
        resistance += physics.sliding * min(min(a, b), min(c, d)) / 4
        push = weight[k] * physics.ice_weight * thickness[k]
        lowest = min(min(above[w], above[e]), min(above[s], above[n]))
        force = a * _speed(velocity, k) + b * _speed(velocity, e)
        force += c * _speed(velocity, n) + d * _speed(velocity, ne)
        grounding = min(force / (physics.dx * (above[k] - lowest) + 1e-30), push)
        if above[k] > 0:
            push += weight[k] * grounding if lowest < 0 else 0.0
        else:
            push *= 1 - 1 / physics.buoyancy
        relaxing = push * thickness[k] / (resistance + 1e-30)
        rates[k] = max(0.5 * (u + v) / physics.dx, 0.5 * relaxing) if weight[k] > 0 else 0.0


def remaining_error(step: float, last: float) -> float:
    """The error that is left after a step, if the steps go on shrinking as from the last one."""
    ratio = min(max(step / last, 0.2), 0.75) if last else 0.5
    return step * ratio / (1 - ratio)


class Flow:
    """The solver and its scratch space, which all the glaciers on a rank share."""

    physics: Physics

    def __init__(self, grid: Grid, loose: Array) -> None:
        """`loose` marks the components of the velocity that no rock or edge holds."""
        size, self.stride, self.loose = grid.size, grid.stride, loose
        self.linear, self.iterations = Multigrid(grid), 0
        self.load, self.change, self._faces = np.zeros((3, 2, size))
        self.stress, self.contact = np.ones((7, size)), np.zeros((5, size))
        self.stress[1:] = 0
        self.stiffness, self._rates = np.zeros((2, size))
        self.free, self.real, self._step = np.zeros((3, 2, size), np.float32)
        self._tangents = np.zeros((10, size), np.float32)
        self._measured = np.zeros((4, size), np.float32)

    def shape(
        self, physics: Physics, thickness: Array, bed: Array, weight: Array, hardness: Array,
        front: float,
    ) -> None:  # fmt: skip
        """Take up a geometry. `hardness` is A^(-1/n) dx^(1 - 1/n), and `front` is C_F."""
        self.physics, stride = physics, self.stride
        np.maximum(thickness, momentum.THINNEST, out=self.stiffness)
        self.stiffness *= weight
        self.stiffness *= hardness
        front = max(front, 0.0) ** physics.glen
        find_load(thickness, bed, weight, stride, physics, front, self._faces, self.load)
        _free_nodes(weight, self.loose, stride, self.free, self.real)

    def solve(self, velocity: Array, tolerance: float) -> bool:
        """Improve a guess, whose likely error is in `change`. False if that does not converge."""
        linear, step, free, real = self.linear, self._step, self.free, self.real
        moved, speed, drift = self._measured[:2], self._measured[2:], np.inf
        share = 0.0
        self._balance(velocity)
        for _ in range(MOST_ITERATIONS):
            self.iterations += 1
            self._linearise(velocity, thoroughly=drift > STALE)
            work = linear.solve(FORCING, step)
            _move(velocity, step, 1.0, free, real, self.change, self._measured)
            size = dot(speed, speed, linear.lanes) + friction.LEAST_SPEED**2
            last, share = share, (dot(moved, moved, linear.lanes) / size) ** 0.5
            if not (error := remaining_error(share, last)) > tolerance:
                _continue_velocity(velocity, self.loose, free, self.stride)
                return error <= tolerance
            drift = share + (drift if drift <= STALE else 0.0)
            self._balance(velocity)
            # If the energy now rises steeply along the step, go back to about its lowest point.
            if (slope := dot(linear.b, step, linear.lanes)) < -0.5 * work:
                _move(
                    velocity, step, slope / (work - slope), free, real, self.change, self._measured
                )
                self._balance(velocity)
        return False

    def adjoint(self, velocity: Array, source: Array, reduction: float) -> Array:
        """Solve with Newton's own matrix at a solution, for some force on the nodes."""
        self.change[:] = 0
        self._balance(velocity)
        self._linearise(velocity, thoroughly=True)
        self.linear.b[:] = source * self.free
        self.linear.solve(reduction, self._step)
        return self._step * self.free

    def longest_step(self, velocity: Array, thickness: Array, above: Array, weight: Array) -> float:
        """The longest stable step, straight after a solve."""
        _fastest_rate(
            velocity, self.stress, self.contact, thickness, above, weight, self.stride,
            self.physics, self._rates,
        )  # fmt: skip
        return 1 / (float(self._rates.max()) + 1e-30)

    def _balance(self, velocity: Array) -> None:
        stride, physics = self.stride, self.physics
        momentum.find_stress(velocity, self.stiffness, stride, physics, self.stress)
        friction.find_drag(velocity, physics, self.contact)
        momentum.find_imbalance(
            velocity, self.stress, self.contact, self.load, self.free, stride, self.linear.b
        )

    def _linearise(self, velocity: Array, thoroughly: bool) -> None:
        stride, tangents, change = self.stride, self._tangents, self.change
        momentum.find_tangents(self.stress, change, stride, self.physics, tangents)
        momentum.assemble(
            tangents, self.contact, velocity, change, self.free, stride, self.linear.matrix
        )
        self.linear.prepare(thoroughly)
