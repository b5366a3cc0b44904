"""A start in balance: friction that gives the observed speeds, and a width that carries them."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpiglacier.models.interface import Status
from mpiglacier.models.laws import Laws
from mpiglacier.units import Array

from .friction_fit import fit_friction
from .ice.glacier import FlowlineGlacier, Setup
from .ice.laws import Profile

if TYPE_CHECKING:
    from .model import FlowlineModel, Settings

TRIAL_YEARS, MOST_CHANGE = 3.0, 0.3
"""A start lasts if, in this time, no speed changes by more than this share of the fastest."""

EVERYWHERE, FADING_NODES = np.array([-np.inf, np.inf]), 3

NEAR_THE_FRONT = 2000.0
"""Metres of ice over which the flux width is scaled to the given width."""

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
    steady: Array | None = None  # the range of x over which the melt was fitted


def balance(model: FlowlineModel, laws: Laws | None) -> tuple[FlowlineModel, list[str]]:
    """The model with the fits that `[balance]` asks for, and any warnings."""
    assert model.speeds
    keys, speeds = model.config.balance, model.speeds
    given, warnings = model.nominal["melt.rate"], []
    changes, fitted = _friction_and_width(model, speeds, laws)
    model, speeds = model.replace(changes), speeds._replace(fitted=fitted)
    if keys.fit_melt and speeds.x.size:
        steady = steady_melt(model.calm_setup(), speeds.profile, laws)
        speeds = speeds._replace(steady=EVERYWHERE if keys.melt_everywhere else speeds.x[[0, -1]])
        model = _with_melt(model, steady, speeds)
    fault = _trial(model, speeds, laws) if speeds.x.size else None
    if fault and keys.fit_melt and not keys.melt_everywhere:
        # Ice with no observed speed is poorly known, so it is held steady only as a last resort.
        everywhere = speeds._replace(steady=EVERYWHERE)
        if not _trial(whole := _with_melt(model, steady, everywhere), speeds, laws):
            warnings.append(
                f"{fault}. So the melt was fitted under all the ice, also where no speed is known, "
                f"and it reaches {abs(steady).max():,.0f} m/yr. {REMEDY}"
            )
            model, speeds, fault = whole, everywhere, None
    if fault:
        untried = not (keys.fit_melt or keys.fit_width)
        warnings.append(f"{fault}. {'Try balance.fit_width. ' * untried}{REMEDY}")
    if (given != model.nominal["melt.rate"]).any():
        warnings.append(
            "balance.fit_melt replaces melt.rate under the ice that it fits, so the given melt "
            "does not act there. With balance.fit_width in its place, it would act in full"
        )
    return dataclasses.replace(model, speeds=speeds), warnings


def balance_member(model: FlowlineModel, values: Array, laws: Laws | None) -> FlowlineModel:
    """A balanced model, fitted anew for one member's draws if `balance.each_member` asks for that.

    The member's draws of the friction and the melt themselves act on top of this fit.
    """
    if not ((speeds := model.speeds) and model.config.balance.each_member):
        return model
    own = model.settings(values, lambda parameter: "balance" in parameter.acts)
    if speeds.x.size:  # With another exponent, the same drag takes another coefficient.
        typical = np.interp(model.nodes, speeds.x, speeds.observed) + 1
        change = model.nominal["friction.exponent"] - own["friction.exponent"]
        own["friction.coefficient"] = own["friction.coefficient"] * typical**change
    changes, _ = _friction_and_width(model.replace(own), speeds, laws)
    if speeds.steady is None:
        return model.replace(changes)
    steady = steady_melt(model.replace(own | changes).calm_setup(), speeds.profile, laws)
    return _with_melt(model.replace(changes), steady, speeds)


def _friction_and_width(
    model: FlowlineModel, speeds: BalanceSpeeds, laws: Laws | None
) -> tuple[Settings, Array]:
    """Those of the two that are to be fitted, and the speeds that the friction gives."""
    keys, changes, fitted = model.config.balance, {"balance.widening": np.ones(1)}, np.empty(0)
    if speeds.x.size:
        changes["friction.coefficient"], fitted = fit_friction(
            model.calm_setup(), speeds.profile, speeds.x, speeds.observed,
            keys.knots, keys.smoothing, laws,
        )  # fmt: skip
    if keys.fit_width:
        ice = _solved(model.replace(changes).calm_setup(), speeds.profile, laws)
        changes["balance.widening"] = np.interp(model.nodes, ice.x, widening(ice, speeds.melt))
    return changes, fitted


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


def _with_melt(model: FlowlineModel, steady: Array, speeds: BalanceSpeeds) -> FlowlineModel:
    """The model with a flux correction in place of its melt, over some range of x."""
    assert speeds.steady is not None
    first, last = speeds.steady
    x, share = model.nodes[: steady.size], np.zeros(model.nodes.size)
    share[: x.size] = (x >= first) & (x <= last)
    if last > x[-1]:  # It fades past the front, so that an advance meets no step.
        beyond = share[x.size : x.size + FADING_NODES]
        beyond[:] = np.cos(np.pi / 2 * np.arange(1, beyond.size + 1) / (FADING_NODES + 1)) ** 2
    melt, correction = model.nominal["melt.rate"], share * np.interp(model.nodes, x, steady)
    return model.replace({"melt.rate": melt * (1 - share), "balance.correction": correction})


def _solved(setup: Setup, profile: tuple[Array, float], laws: Laws | None) -> Profile:
    glacier = FlowlineGlacier(setup, setup.physics["time.start"], laws)
    glacier.reinitialise(*profile)
    return glacier.profile()


def _trial(model: FlowlineModel, speeds: BalanceSpeeds, laws: Laws | None) -> str | None:
    """What goes wrong when the start is run on. A fit to one day's speeds cannot show that."""
    setup = model.calm_setup()
    glacier = FlowlineGlacier(setup, setup.physics["time.start"] - TRIAL_YEARS, laws)
    glacier.reinitialise(*speeds.profile)
    opening, history = f"with its front held for {TRIAL_YEARS:g} years, the balanced glacier", []
    for year in setup.physics["time.start"] - TRIAL_YEARS * np.linspace(1, 0, 100):
        glacier.advance_to(year)
        if status := glacier.scalars["status"]:
            return f"{opening} is lost ({Status(status).words})"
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
