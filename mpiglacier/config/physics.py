"""The keys of the ice's physics, which mean the same in any model."""

from typing import Literal, Self

from pydantic import model_validator

from mpiglacier.config.curves import Field, FieldSeries, Series
from mpiglacier.config.section import Section, Time, key


class ConstantsSection(Section):
    ice_density: float = key(900.0, "kg/m³", physical=True, gt=0)
    """The density of ice, ρ."""
    water_density: float = key(1000.0, "kg/m³", physical=True, gt=0)
    """The density of sea water, ρ_w."""
    gravity: float = key(9.8, "m/s²", physical=True, gt=0)
    """The acceleration of gravity, g."""

    @model_validator(mode="after")
    def _check_buoyancy(self) -> Self:
        if self.ice_density >= self.water_density:
            raise ValueError("`ice_density` must be less than `water_density`")
        return self


class FlowSection(Section):
    inflow_speed: Series | None = key(None, "m/yr", physical=True, least=0, acts="inflow")
    """The ice speed at the upstream end, u_in. By default, that of `balance.speed` there."""
    inflow_thickness: Literal["held", "free"] = key("held")
    """Whether the thickness at the upstream end is held between analyses, or evolves freely."""
    softness: float = key(5.6e-17, "Pa⁻ⁿ/yr", physical=True, gt=0)
    """The rate factor A in Glen's law. Warmer ice is softer."""
    exponent: float = key(3.0, physical=True, ge=1, le=10)
    """The exponent n in Glen's law."""
    front_stress: Series = key(1.0, physical=True, least=0, acts="front")
    """A factor C_F on the strain rate at the front. Below 1, it buttresses."""
    wall_drag: float = key(0.0, physical=True, ge=0)
    """A factor on the drag of the fjord's walls. It needs a width."""
    solver: Literal["newton", "picard"] = key("newton")
    """The iteration that solves for the velocity."""
    tolerance: float = key(1e-5, ge=1e-14, le=1e-2)
    """The relative error at which that iteration stops."""


class FrictionSection(Section):
    law: Literal["power", "budd", "coulomb"] = key("power")
    """How the bed's drag depends on speed and effective pressure."""
    coefficient: Field = key(..., "Pa (yr/m)^β", physical=True, least=0)
    """The friction coefficient, C."""
    factor: Series = key(1.0, physical=True, least=1e-6)
    """A factor on C through time. `[balance]` fits C without it."""
    exponent: float = key(1 / 3, physical=True, gt=0, le=1, acts="balance")
    """The exponent β of the speed in the friction law."""
    coulomb_ratio: float = key(0.5, physical=True, gt=0, acts="balance")
    """The most that Coulomb drag can be, as a share μ of the effective pressure."""
    min_pressure: float = key(1e3, "Pa", physical=True, gt=0, acts="balance")
    """The effective pressure is never taken to be less than this."""


class MeltSection(Section):
    rate: FieldSeries = key(0.0, "m/yr", physical=True)
    """The melt rate, m. A positive rate removes ice."""
    factor: float = key(1.0, physical=True, ge=0)
    """A factor on all real melt, its forcing included."""


class CalvingSection(Section):
    law: Literal[
        "none", "buoyancy", "rate", "von-mises", "crevasse-depth", "prescribed", "held"
    ] = key("none")
    """What calves, besides ice that is too thin. Under `held`, the front stays where it is."""
    height: float = key(50.0, "m", physical=True, ge=0, acts="geometry")
    """Under `buoyancy`, ice calves if it is less than this above flotation."""
    rate: Series = key(0.0, "m/yr", physical=True)
    """Under `rate`, the calving rate before its other terms."""
    speed_factor: float = key(0.0, physical=True, ge=0)
    """Under `rate`, this share of the ice speed is added to the calving rate."""
    anchor: float = key(0.0, "m", physical=True)
    """Under `rate`, the position that the front is pulled to."""
    pull: float = key(0.0, "1/yr", physical=True, ge=0)
    """Under `rate`, the extra calving for each metre past the anchor."""
    anchor_rate: float = key(0.0, "1/yr", physical=True, ge=0)
    """Under `rate`, how fast the anchor follows the front."""
    strength: float = key(1e6, "Pa", physical=True, gt=0)
    """Under `von-mises`, the stress at which calving keeps pace with the ice."""
    water_depth: float = key(30.0, "m", physical=True, ge=0)
    """Under `crevasse-depth`, the depth of fresh water in the surface's crevasses."""
    front: Series | None = key(None, "m")
    """Under `prescribed`, the dated positions that the front follows."""
    frontal_melt: Series = key(0.0, "m/yr", physical=True, least=0)
    """The rate at which melt moves the front back, unless it is `prescribed` or `held`."""

    @model_validator(mode="after")
    def _check_front(self) -> Self:
        if self.law == "prescribed" and not self.front:
            raise ValueError('`law = "prescribed"` needs `front`, a series of positions')
        return self


class ClimateSection(Section):
    thermal_forcing: Series | None = key(None, "K")
    """How far the ocean is above its freezing point."""
    runoff: Series | None = key(None, "m³/s")
    """The basin's runoff. A yearly value is the mean of June to August."""
    response: Literal["retreat", "melt"] = key("retreat")
    """Whether they move the front by ISMIP6's retreat, or melt it by Rignot's law."""
    retreat_sensitivity: float | None = key(None, "m (m³/s)^-0.4 K⁻¹", physical=True)
    """κ, which is negative for a retreat. By default each member draws one of ISMIP6's."""
    melt_factor: float = key(1.0, physical=True, ge=0)
    """A factor on Rignot's melt."""

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if (self.thermal_forcing is None) != (self.runoff is None):
            raise ValueError("needs both `thermal_forcing` and `runoff`")
        return self


class Variation(Section):
    """Terms in time that are added to a quantity, in its own unit."""

    start: Time | None = key(None)
    """When these terms begin. By default, from the first."""
    pulse: float = key(0.0, physical=True)
    """The peak of a half sine that comes each year."""
    pulse_from: float = key(5 / 12, ge=0, le=1)
    """The fraction of the year at which it begins."""
    pulse_to: float = key(9 / 12, ge=0, le=1)
    """The fraction of the year at which it ends."""
    annual_cos: float = key(0.0, physical=True)
    """The amplitude of a yearly cycle, cos 2πt."""
    annual_sin: float = key(0.0, physical=True)
    """The amplitude of a yearly cycle, sin 2πt."""
    semiannual_cos: float = key(0.0, physical=True)
    """The amplitude of a half-yearly cycle, cos 4πt."""
    semiannual_sin: float = key(0.0, physical=True)
    """The amplitude of a half-yearly cycle, sin 4πt."""
    modes: int = key(0, ge=0, le=1000)
    """How many random Fourier modes each member draws."""
    modes_period: float = key(1.0, "yr", gt=0)
    """Mode i, from 0, makes i cycles in this time."""
    modes_sigma: float = key(0.0, physical=True, ge=0)
    """The standard deviation of the modes' amplitudes."""
    noise: float = key(0.0, physical=True, ge=0)
    """The standard deviation of each member's red noise: a random series that varies slowly."""
    noise_days: float = key(30.0, "days", ge=0.1)
    """The time in which that noise forgets its past, by a factor of e."""
    initial: float = key(0.0, physical=True)
    """The mean of that noise at `time.start`, which it forgets in the same time."""

    @model_validator(mode="after")
    def _check_season(self) -> Self:
        if self.pulse_from >= self.pulse_to:
            raise ValueError("`pulse_from` must be less than `pulse_to`")
        return self


class ForcingSection(Section):
    melt: Variation = key({}, "m/yr")
    """Added to `melt.rate`."""
    inflow_speed: Variation = key({}, "m/yr", acts="inflow")
    """Added to `flow.inflow_speed`."""
    front_stress: Variation = key({}, acts="front")
    """Added to `flow.front_stress`."""
    calving: Variation = key({}, "m/yr", acts="front")
    """Added to the calving rate. Noise keeps the mean rate, and never makes it negative."""
    frontal_melt: Variation = key({}, "m/yr", acts="front")
    """Added to `calving.frontal_melt`."""
    friction: Variation = key({})
    """Added to the logarithm of `friction.coefficient`."""
    anchor: Variation = key({}, "m/yr", acts="front")
    """Added to the speed of `calving.anchor`. Noise here makes the anchor walk at random."""
    drift: Variation = key({}, "m/yr", acts="front")
    """Also added to that speed. Noise with a memory of years makes a retreat that lasts."""
