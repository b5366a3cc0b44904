"""The friction that gives some observed speeds, by least squares."""

import numpy as np

from mpiglacier.models.laws import Laws
from mpiglacier.units import Array

from .ice.glacier import FlowlineGlacier, Setup
from .ice.state import Physics


def fit_friction(
    setup: Setup,
    profile: tuple[Array, float],
    x: Array,
    speed: Array,
    knots: int,
    smoothing: float,
    laws: Laws | None = None,
) -> tuple[Array, Array]:
    """C on the nodes that best gives the speeds observed at x, and the speeds that it gives there.

    log C is linear between evenly spaced knots, and held beyond them. The cost is the mean square
    of the relative misfit, plus smoothing² times that of the steps between knots.
    """
    from scipy.optimize import least_squares

    line = setup.line
    nodes = line.start + np.arange(line.bed.size) * line.dx
    places = np.linspace(x.min(), x.max(), knots)
    physics = Physics(setup.physics | {"flow.tolerance": 1e-12, "flow.solver.picard": 0.0})
    trial, typical = np.empty(nodes.size), np.maximum(speed, 0.1 * speed.mean())
    setup = Setup(line._replace(friction=trial), physics, setup.forcing)
    glacier = FlowlineGlacier(setup, physics["time.start"], laws)

    def friction(logs: Array) -> Array:
        return np.exp(np.interp(nodes, places, logs))

    def modelled(logs: Array) -> Array:
        trial[:], glacier.scalars["status"] = friction(logs), 0
        glacier.reinitialise(*profile)
        n = glacier.scalars["count"] + 1
        return np.interp(x, nodes[:n], glacier.state.speed[:n])

    def misfit(logs: Array) -> Array:
        relative = (modelled(logs) - speed) / typical
        return np.concatenate([relative / x.size**0.5, smoothing * np.diff(logs) / knots**0.5])

    basis = np.column_stack([np.interp(nodes, places, knot) for knot in np.eye(knots)])

    def slopes(logs: Array) -> Array:
        modelled(logs)
        answers = _speed_per_log_friction(glacier, basis)
        at_x = np.column_stack([np.interp(x, nodes[: own.size], own) for own in answers.T])
        steps = smoothing * np.diff(np.eye(knots), axis=0) / knots**0.5
        return np.vstack([at_x / (typical * x.size**0.5)[:, None], steps])

    jacobian = "2-point" if any(glacier.ice.hooks[:2]) else slopes  # A user's law is a black box.
    least = -8.5 * max(physics["friction.exponent"] - 1 / 3, 0.0)  # the same drag at 5 km/yr
    guess = np.clip(np.log(np.interp(places, nodes, line.friction) + 1e-300), least + 4.6, 19.0)
    logs = least_squares(misfit, guess, jacobian, diff_step=1e-5, ftol=1e-5, bounds=(least, 20.0)).x
    return friction(logs), modelled(logs)


def _speed_per_log_friction(glacier: FlowlineGlacier, basis: Array) -> Array:
    """∂u/∂log C for each column of a basis, from the tangents that the last solve has left."""
    from scipy.linalg import solveh_banded

    work, n = glacier.ice.work, glacier.scalars["count"]
    stiffness, cell = work.stiffness[1 : n + 1], work.cell[1:n]
    bands = [stiffness[:-1] + stiffness[1:] + cell * work.drag_slope[1:n], -stiffness[1:]]
    force = cell * glacier.bed_drag()[1:]
    if glacier.setup.physics["friction.law.coulomb"]:
        force *= work.reduction[1:n]
    answers = solveh_banded(bands, -force[:, None] * basis[1:n], lower=True, check_finite=False)
    return np.vstack([np.zeros(basis.shape[1]), answers])
