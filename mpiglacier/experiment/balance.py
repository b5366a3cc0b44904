"""A start in balance: friction and melt that suit the observed speeds."""

import dataclasses
from typing import NamedTuple

import numpy as np

from mpiglacier.experiment.model import Model
from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.ice.glacier import FlowlineGlacier, Setup
from mpiglacier.ice.laws import Laws
from mpiglacier.units import Array

TRIAL_YEARS, MOST_CHANGE = 3.0, 0.3
"""A start lasts if, in this time, no speed changes by more than this share of the fastest."""

EVERYWHERE, FADING_NODES = (-np.inf, np.inf), 3

BALANCED_FOR = ("flow.", "glacier.width", "friction.exponent", "friction.coulomb", "friction.min")
"""A member's own fit allows for its draws of the keys that begin so."""

REMEDY = (
    "For a start that lasts, give speeds that reach nearer the front, lower flow.softness, "
    "raise flow.wall_drag, or try another friction.law"
)


class BalanceSpeeds(NamedTuple):
    """Speeds to fit the friction to, and the profile that they were seen on."""

    x: Array
    observed: Array
    profile: tuple[Array, float]
    fitted: Array | None = None
    steady: tuple[float, float] | None = None  # the range of x over which the melt was fitted


def balance(
    model: Model, speeds: BalanceSpeeds, laws: Laws | None
) -> tuple[Model, BalanceSpeeds, list[str]]:
    """The model with its friction, and if asked its melt, fitted; its speeds; and any warnings."""
    keys, (x, observed, profile, *_), warnings = model.config.balance, speeds, []
    friction, fitted = fit_friction(
        model.setup(TRUTH, None), profile, x, observed, keys.knots, keys.smoothing, laws
    )
    model = dataclasses.replace(model, nominal=model.nominal._replace(friction=friction))
    reach = EVERYWHERE if keys.melt_everywhere else (x[0], x[-1])
    speeds = speeds._replace(fitted=fitted, steady=reach if keys.fit_melt else None)
    if keys.fit_melt:
        steady = steady_melt(model.setup(TRUTH, None), profile, laws)
        model = _with_melt(model, steady, *reach)
    fault = _trial(model, speeds, laws)
    if fault and keys.fit_melt and not keys.melt_everywhere:
        # Ice with no observed speed is poorly known, so it is held steady only as a last resort.
        whole = _with_melt(model, steady, *EVERYWHERE)
        if not _trial(whole, speeds, laws):
            warnings.append(
                f"{fault}. So the melt was fitted under all the ice, also where no speed is known, "
                f"and it reaches {abs(steady).max():,.0f} m/yr. {REMEDY}"
            )
            model, speeds, fault = whole, speeds._replace(steady=EVERYWHERE), None
    if fault:
        warnings.append(f"{fault}. {'' if keys.fit_melt else 'Try balance.fit_melt. '}{REMEDY}")
    return model, speeds, warnings


def balance_member(
    model: Model, speeds: BalanceSpeeds | None, values: Array, laws: Laws | None
) -> Model:
    """A balanced model, fitted anew for one member's draws if `balance.each_member` asks for that.

    The member's draws of the friction and the melt themselves act on top of this fit.
    """
    keys, nominal = model.config.balance, model.nominal
    if not (speeds and keys.each_member):
        return model
    own = model.settings(values, BALANCED_FOR)
    # With another exponent, the same drag takes another coefficient.
    typical = np.interp(model.nodes, speeds.x, speeds.observed) + 1
    guess = nominal.friction * typical ** (nominal.friction_exponent - own.friction_exponent)

    def setup(friction: Array) -> Setup:
        return dataclasses.replace(model, nominal=own._replace(friction=friction)).setup(
            TRUTH, None
        )

    friction, _ = fit_friction(
        setup(guess), speeds.profile, speeds.x, speeds.observed, keys.knots, keys.smoothing, laws
    )
    fitted = dataclasses.replace(model, nominal=nominal._replace(friction=friction))
    if speeds.steady:
        return _with_melt(
            fitted, steady_melt(setup(friction), speeds.profile, laws), *speeds.steady
        )
    return fitted


def _with_melt(model: Model, steady: Array, first: float, last: float) -> Model:
    x, melt = model.nodes[: steady.size], model.nominal.melt + np.zeros(model.nodes.size)
    covered = np.flatnonzero((x >= first) & (x <= last))
    melt[:, covered] = steady[covered]
    if last > x[-1]:  # A step in the melt would leak ice once the front had passed it.
        beyond = melt[:, x.size : x.size + FADING_NODES]
        share = np.cos(np.pi / 2 * np.arange(1, beyond.shape[1] + 1) / (FADING_NODES + 1)) ** 2
        beyond += share * (steady[-1] - beyond)
    return dataclasses.replace(model, nominal=model.nominal._replace(melt=melt))


def _trial(model: Model, speeds: BalanceSpeeds, laws: Laws | None) -> str | None:
    """What goes wrong when the start is run on. A fit to one day's speeds cannot show that."""
    setup = model.setup(TRUTH, None)
    glacier = FlowlineGlacier(setup, setup.physics.start - TRIAL_YEARS, laws)
    glacier.reinitialise(*speeds.profile)
    opening, history = f"with its front held for {TRIAL_YEARS:g} years, the balanced glacier", []
    for year in setup.physics.start - TRIAL_YEARS * np.linspace(1, 0, 100):
        glacier.advance_to(year)
        if glacier.status:
            return f"{opening} is lost ({glacier.status.words})"
        ice = glacier.profile()
        history.append(np.interp(speeds.x, ice.x, ice.speed))
    change = abs(history - history[0]).max() / max(history[0].max(), 1.0)
    return f"{opening} changes its speed by {change:.0%}" if change > MOST_CHANGE else None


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
    physics = setup.physics._replace(tolerance=1e-12, picard=False)
    trial, typical = np.empty(nodes.size), np.maximum(speed, 0.1 * speed.mean())
    setup = Setup(line._replace(friction=trial), physics, setup.forcing)
    glacier = FlowlineGlacier(setup, physics.start, laws)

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

    least = -8.5 * max(physics.friction_exponent - 1 / 3, 0.0)  # the same drag at 5 km/yr
    guess = np.clip(np.log(np.interp(places, nodes, line.friction) + 1e-300), least + 4.6, 19.0)
    logs = least_squares(misfit, guess, diff_step=1e-5, ftol=1e-5, bounds=(least, 20.0)).x
    return friction(logs), modelled(logs)


def steady_melt(setup: Setup, profile: tuple[Array, float], laws: Laws | None = None) -> Array:
    """m = -(u H W)_x / W on the ice: the melt that holds a profile still.

    Besides true melt, it stands for all that a flowline leaves out, such as tributaries.
    """
    glacier = FlowlineGlacier(setup, setup.physics.start, laws)
    glacier.reinitialise(*profile)
    ice = glacier.profile()
    return -np.gradient(ice.speed * ice.thickness * ice.width, ice.x) / ice.width
