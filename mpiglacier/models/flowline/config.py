"""The flowline's config, and those of its keys that the kernels read."""

import functools
import math
from typing import Any, Literal, Self

from pydantic import ValidationError, model_validator

from mpiglacier import limits
from mpiglacier.config import experiment, physics
from mpiglacier.config.curves import Field, Surface
from mpiglacier.config.schema import Schema, all_keys
from mpiglacier.config.section import Section, key
from mpiglacier.models.interface import Axis

from .catchment import MOST_KNOTS, lengthened

PHYSICS = ("constants", "glacier", "flow", "friction", "melt", "calving")
"""Every number, switch and choice in these tables reaches the kernels by its own name."""


class GridSection(Section):
    start: float = key(0.0, "m", ge=-1e8, le=1e8)
    """The x of the upstream end. Make it negative to add a catchment and keep the tables' x."""
    length: float = key(..., "m", gt=0)
    """The grid's length from `start`. Leave room for the front to advance."""
    inland: float = key(0.0, "m", ge=0, le=1e8)
    """Add at least this much catchment. The ice is continued past its tables by a guess, and
    `balance.speed` gives the inflow's speed."""
    dx: float = key(..., "m", gt=0)
    """The spacing along the flowline."""
    dz: float = key(..., "m", ge=1e-3)
    """The level set's spacing in height."""

    @property
    def end(self) -> float:
        return self.start + self.length

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        cells = self.length / self.dx
        if not 5 <= cells <= limits.GRID_CELLS:
            raise ValueError(
                f"grid.length / grid.dx makes {cells:,.0f} cells, "
                f"and the limits are 5 and {limits.GRID_CELLS:,}"
            )
        return self


class GlacierSection(Section):
    bed: Field = key(..., "m", physical=True, acts="geometry")
    """The bed's height above sea level. It must cover the grid."""
    extend_bed: bool = key(False)
    """Let the grid reach past the ends of the bed, which is then level there. A surface that
    starts too far seaward is then continued inland."""
    surface: Surface = key(..., "m", acts="start")
    """The initial surface. It must reach up to `grid.start`."""
    surface_shift: float = key(0.0, "m", physical=True, acts="start")
    """A height that is added to the initial surface."""
    terminus: float | None = key(None, "m", physical=True, acts="start")
    """The initial front. By default, where the surface ends or meets flotation."""
    width: Field | None = key(None, "m", physical=True, least=1, acts="balance")
    """The width, W. Without one, volumes are per metre."""
    floating: bool = key(False)
    """Let ice float as a tongue, instead of calving at flotation."""
    min_thickness: float = key(10.0, "m", physical=True, gt=0, acts="geometry")
    """Ice that is thinner than this is removed."""


class BalanceSection(Section):
    speed: Field | None = key(None, "m/yr", least=0)
    """Observed speeds to fit the friction to."""
    surface: Field | None = key(None, "m")
    """The surface that they belong to, if not the initial one."""
    knots: int = key(10, ge=1, le=MOST_KNOTS)
    """At how many places along the flowline the friction is fitted."""
    smoothing: float = key(0.02, ge=0)
    """A larger value gives smoother friction, and a looser fit to the speeds."""
    fit_width: bool = key(False)
    """Carry the ice in a flux width that keeps that surface steady, and not in `glacier.width`."""
    melt: Field = key(0.0, "m/yr")
    """The real melt with which that surface was steady, for `fit_width`."""
    fit_melt: bool = key(False)
    """Over those speeds, replace `melt.rate` by a false melt that keeps that surface steady."""
    melt_everywhere: bool = key(False)
    """Fit that melt under all the ice, also where no speed is known."""
    each_member: bool = key(False)
    """Fit anew for each member, with its own draws of softness, wall drag and the like."""
    relax_years: float = key(0.0, "yr", ge=0)
    """Run this long before the start, with the front held."""


class TwinSection(experiment.TwinSection):
    inflow_thickness: Literal["held", "free"] | None = key(None)
    """The truth's `flow.inflow_thickness`, if it differs from the members'."""


class FlowlineSchema(Schema):
    grid: GridSection = key(...)
    """x runs seaward from the inflow, and z up from sea level."""
    constants: physics.ConstantsSection = key({}, acts="geometry")
    """Physical constants."""
    glacier: GlacierSection = key(...)
    """The geometry."""
    flow: physics.FlowSection = key(..., acts="balance")
    """The shallow-shelf flow."""
    friction: physics.FrictionSection = key(...)
    """Drag from the bed."""
    melt: physics.MeltSection = key({})
    """Ice lost from the surface and the base."""
    calving: physics.CalvingSection = key({}, acts="front")
    """Ice lost at the front."""
    climate: physics.ClimateSection = key({}, acts="front")
    """The ocean and the runoff, which act on a marine front."""
    forcing: physics.ForcingSection = key({})
    """Seasonal and random terms."""
    balance: BalanceSection = key({})
    """A start in balance."""
    twin: TwinSection | None = key(None)
    """If present, observe a synthetic truth."""

    @property
    def axis(self) -> Axis:
        return Axis(self.grid.start, self.grid.length, self.grid.dx)

    @property
    def per_metre_of_width(self) -> bool:
        return not self.glacier.width

    @property
    def fixed_keys(self) -> dict[str, str]:
        reason = "[balance] has fitted the friction. Change it through friction.factor"
        fitted = ["friction.coefficient", "friction.law", "friction.exponent"]
        return super().fixed_keys | dict.fromkeys(fitted * bool(self.balance.speed), reason)

    @model_validator(mode="before")
    @classmethod
    def _add_catchment(cls, tree: Any) -> Any:
        """`grid.inland` is spent here, so that a checked config has only the grid that is run."""
        try:
            inland = GridSection.model_validate(tree["grid"]).inland
            short = inland and cls.model_validate(tree | {"grid": tree["grid"] | {"inland": 0.0}})
        except (ValidationError, LookupError, TypeError):
            return tree  # The usual checks will say what is wrong.
        if short and not short.balance.speed:
            raise ValueError("grid.inland needs balance.speed, which gives the inflow's new speed")
        return lengthened(tree, short, inland) if short else tree

    @model_validator(mode="after")
    def _check_across_tables(self) -> Self:
        if not (self.flow.inflow_speed or self.balance.speed):
            raise ValueError(
                "flow.inflow_speed is missing, and there is no balance.speed to give it"
            )
        if self.climate.runoff and self.climate.response == "melt" and not self.glacier.width:
            raise ValueError('climate.response = "melt" needs glacier.width, for the front\'s area')
        if self.flow.wall_drag and not self.glacier.width:
            raise ValueError("flow.wall_drag needs glacier.width")
        if self.observations.discharge and not self.glacier.width:
            raise ValueError("observations.discharge is in Gt/yr, so it needs glacier.width")
        return self


@functools.cache
def kernel_keys() -> tuple[str, ...]:
    """A choice has a name for each of its words, as in `calving.law.von_mises`."""
    names = ["time.start", "time.max_step", "grid.start"]
    for name, found in all_keys(FlowlineSchema).items():
        if name.count(".") == 1 and name.startswith(PHYSICS) and not found.section:
            names += [f"{name}.{word.replace('-', '_')}" for word in found.choices] or [name]
    return tuple(names)


def kernel_value(config: FlowlineSchema, name: str) -> float:
    """A switch or a choice is 0 or 1, and a number that is not set is NaN."""
    special = {"time.start": config.time.span[0], "time.max_step": config.time.max_step or math.inf}
    key, _, word = name.rpartition(".")
    if name.count(".") == 2:
        return float(config.get(key).replace("-", "_") == word)
    return special.get(name, math.nan if config.get(name) is None else config.get(name))
