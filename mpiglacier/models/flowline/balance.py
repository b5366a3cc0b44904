"""A start in balance: friction that gives the observed speeds, and a width that carries them."""

import dataclasses
from typing import NamedTuple

import numpy as np

from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.models.flowline.friction_fit import fit_friction
from mpiglacier.models.flowline.ice.glacier import FlowlineGlacier, Setup
from mpiglacier.models.flowline.ice.laws import Laws, Profile
from mpiglacier.models.flowline.model import Model
from mpiglacier.models.flowline.settings import Settings
from mpiglacier.units import Array

TRIAL_YEARS, MOST_CHANGE = 3.0, 0.3
"""A start lasts if, in this time, no speed changes by more than this share of the fastest."""

EVERYWHERE, FADING_NODES = (-np.inf, np.inf), 3

NEAR_THE_FRONT = 2000.0
"""Metres of ice over which the flux width is scaled to the given width."""

BALANCED_FOR = ("flow.", "glacier.width", "friction.exponent", "friction.coulomb", "friction.min")
"""A member's own fit allows for its draws of the keys that begin so."""

REMEDY = (
    "For a start that lasts, give speeds that reach nearer the front, lower flow.softness, "
    "raise flow.wall_drag, or try another friction.law"
)


class BalanceSpeeds(NamedTuple):
    """Speeds to fit the friction to, if any, and the profile and the melt that go with them."""

    x: Array
    observed: Array
    profile: tuple[Array, float]
    melt: Array  # on the nodes
    fitted: Array | None = None
    steady: tuple[float, float] | None = None  # the range of x over which the melt was fitted


def balance(
    model: Model, speeds: BalanceSpeeds, laws: Laws | None
) -> tuple[Model, BalanceSpeeds, list[str]]:
    """The model with the fits that `[balance]` asks for; its speeds; and any warnings."""
    keys, x, profile, warnings = model.config.balance, speeds.x, speeds.profile, []
    model, fitted = _with_friction_and_width(model, model.nominal, speeds, laws)
    if not x.size:
        return model, speeds._replace(fitted=fitted), []
    given = model.nominal.melt
    reach = EVERYWHERE if keys.melt_everywhere else (x[0], x[-1])
    speeds = speeds._replace(fitted=fitted, steady=reach if keys.fit_melt else None)
    if keys.fit_melt:
        steady = steady_melt(_setup(model, model.nominal), profile, laws)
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
        untried = not (keys.fit_melt or keys.fit_width)
        warnings.append(f"{fault}. {'Try balance.fit_width. ' * untried}{REMEDY}")
    if (given != model.nominal.melt).any():
        warnings.append(
            "balance.fit_melt replaces melt.rate under the ice that it fits, so the given melt "
            "does not act there. With balance.fit_width in its place, it would act in full"
        )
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
    if speeds.x.size:  # With another exponent, the same drag takes another coefficient.
        typical = np.interp(model.nodes, speeds.x, speeds.observed) + 1
        guess = nominal.friction * typical ** (nominal.friction_exponent - own.friction_exponent)
        own = own._replace(friction=guess)
    fitted, _ = _with_friction_and_width(model, own, speeds, laws)
    if speeds.steady:
        own = own._replace(friction=fitted.nominal.friction, widening=fitted.nominal.widening)
        steady = steady_melt(_setup(model, own), speeds.profile, laws)
        return _with_melt(fitted, steady, *speeds.steady)
    return fitted


def _setup(model: Model, settings: Settings) -> Setup:
    """A glacier with no random forcing, whose one draw would otherwise bias every member's fit."""
    terms = settings.terms.copy()
    terms["noise"] = terms["modes"] = 0
    return dataclasses.replace(model, nominal=settings._replace(terms=terms)).setup(TRUTH, None)


def _with_friction_and_width(
    model: Model, own: Settings, speeds: BalanceSpeeds, laws: Laws | None
) -> tuple[Model, Array]:
    """The model with both fitted for some settings, and the speeds that those then give."""
    keys, fitted = model.config.balance, np.empty(0)
    if speeds.x.size:
        friction, fitted = fit_friction(
            _setup(model, own), speeds.profile, speeds.x, speeds.observed,
            keys.knots, keys.smoothing, laws,
        )  # fmt: skip
        own = own._replace(friction=friction)
    if keys.fit_width:
        ice = _solved(_setup(model, own._replace(widening=np.ones(1))), speeds.profile, laws)
        own = own._replace(widening=np.interp(model.nodes, ice.x, widening(ice, speeds.melt)))
    nominal = model.nominal._replace(friction=own.friction, widening=own.widening)
    return dataclasses.replace(model, nominal=nominal), fitted


def widening(ice: Profile, melt: Array) -> Array:
    """The flux width over the given one, on the ice. It is about 1 near the front.

    The flux width W holds the profile still: (u H W)_x = -m W. It stands for the ice that joins
    from the sides, and for errors in the bed.
    """
    flux = ice.speed * ice.thickness
    flux = np.maximum(flux, 1e-3 * flux.max())
    loss = melt[: flux.size] / flux
    lost = np.append(0.0, np.cumsum(0.5 * (loss[1:] + loss[:-1]) * np.diff(ice.x)))
    ratio = np.exp(np.clip(lost[-1] - lost, -10, 10)) / (flux * ice.width)
    return ratio / np.median(ratio[ice.x >= ice.x[-1] - NEAR_THE_FRONT])


def _with_melt(model: Model, steady: Array, first: float, last: float) -> Model:
    """The model with a flux correction in place of its melt, over some range of x."""
    x, share = model.nodes[: steady.size], np.zeros(model.nodes.size)
    share[: x.size] = (x >= first) & (x <= last)
    if last > x[-1]:  # It fades past the front, so that an advance meets no step.
        beyond = share[x.size : x.size + FADING_NODES]
        beyond[:] = np.cos(np.pi / 2 * np.arange(1, beyond.size + 1) / (FADING_NODES + 1)) ** 2
    nominal = model.nominal._replace(
        melt=model.nominal.melt * (1 - share),
        flux_correction=share * np.interp(model.nodes, x, steady),
    )
    return dataclasses.replace(model, nominal=nominal)


def _solved(setup: Setup, profile: tuple[Array, float], laws: Laws | None) -> Profile:
    glacier = FlowlineGlacier(setup, setup.physics.start, laws)
    glacier.reinitialise(*profile)
    return glacier.profile()


def _trial(model: Model, speeds: BalanceSpeeds, laws: Laws | None) -> str | None:
    """What goes wrong when the start is run on. A fit to one day's speeds cannot show that."""
    setup = _setup(model, model.nominal)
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


def steady_melt(setup: Setup, profile: tuple[Array, float], laws: Laws | None = None) -> Array:
    """m = -(u H W)_x / W on the ice: the melt that holds a profile still.

    Besides true melt, it stands for all that a flowline leaves out, such as tributaries.
    """
    ice = _solved(setup, profile, laws)
    return -np.gradient(ice.speed * ice.thickness * ice.width, ice.x) / ice.width
