"""The model: a config's physics on its grid, from which each member's glacier is set up."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mpiglacier.config.snapshot import snapshot
from mpiglacier.experiment.parameters import Parameter
from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.models.flowline.first_profile import first_profile
from mpiglacier.models.flowline.forcing import member_forcing
from mpiglacier.models.flowline.ice.channels import Channel
from mpiglacier.models.flowline.ice.glacier import Setup
from mpiglacier.models.flowline.ice.state import (
    FEWEST_NODES,
    GHOSTS,
    Calving,
    Flowline,
    Friction,
    Physics,
)
from mpiglacier.models.flowline.profiles import Geometry
from mpiglacier.models.flowline.settings import Settings
from mpiglacier.units import KG_PER_GT, Array, Points

if TYPE_CHECKING:
    from mpiglacier.config.schema import Schema

GEOMETRY_KEYS = ("constants.", "glacier.bed", "glacier.min_thickness", "calving.height")


@dataclasses.dataclass(frozen=True)
class Model:
    """The config's physics on its grid. A row of the parameter matrix makes it one member's."""

    config: Schema
    nodes: Array  # with the ghosts
    nominal: Settings
    series_times: dict[Channel, Array]
    front: Array  # the times and the positions of a prescribed front
    surface: Points | None  # the first surface on the nodes that it covers, unless it is a quartic
    parameters: list[Parameter]

    @property
    def x(self) -> Array:
        return self.nodes[:-GHOSTS]

    @functools.cached_property
    def estimated(self) -> list[Parameter]:
        """The parameters that an analysis corrects."""
        return [parameter for parameter in self.parameters if parameter.spread.estimate]

    def without_pydantic(self) -> Model:
        """The same model, to be sent to ranks that need never load the config's library."""
        parameters = [each._replace(spread=snapshot(each.spread)) for each in self.parameters]
        return dataclasses.replace(self, config=snapshot(self.config), parameters=parameters)

    def settings(self, values: Array | None, keys: tuple[str, ...] = ("",)) -> Settings:
        """The settings for rows of the parameter matrix, spread in the keys that begin so."""
        settings = self.nominal
        for parameter in self.parameters:
            if values is not None and parameter.key.startswith(keys):
                own, drawn = (
                    settings.value_of(parameter.key),
                    parameter.on_nodes(values, self.nodes),
                )
                drawn = drawn[None] if own.ndim == 2 else drawn
                settings = settings.with_value(parameter.key, parameter.applied(own, drawn))
        return settings

    def geometry(self, values: Array | None) -> Geometry:
        """What an analysis must know of the members' beds."""
        if any(parameter.key.startswith(GEOMETRY_KEYS) for parameter in self.parameters):
            return self._geometry(values)
        return self.unspread_geometry

    @functools.cached_property
    def unspread_geometry(self) -> Geometry:
        return self._geometry(None)

    def _geometry(self, values: Array | None) -> Geometry:
        settings = self.settings(values, GEOMETRY_KEYS)
        density, bed, flotation, least = map(np.atleast_2d, self._flotation(settings))
        grid, floating = self.config.grid, self.config.glacier.floating
        bounds = grid.start + FEWEST_NODES * grid.dx, grid.end - grid.dx
        whole = Geometry(self.nodes, bed, flotation, least, 1 - density, floating, bounds)
        return whole.up_to(self.x.size)

    def discharge(self, values: Array | None, thickness: Array, speed: Array) -> Array:
        """The members' discharge along x, in Gt/yr, from their profiles."""
        settings = self.settings(values, ("glacier.width", "constants.ice_density"))
        mass = settings.flux_width * settings.ice_density / KG_PER_GT
        return speed * thickness * mass[..., : self.x.size]

    def setup(self, member: int, values: Array | None) -> Setup:
        """One glacier, from its row of the parameter matrix. With None, nothing is spread."""
        settings = self.settings(values)
        return Setup(
            self._line(settings),
            self._physics(settings, member),
            member_forcing(self.config, self.series_times, self.front, settings, member),
        )

    def revised(self, setup: Setup, member: int, values: Array) -> Setup:
        """What `setup` gives once an analysis has changed a member's estimated parameters.

        Friction and melt along x, and the seasons, are the usual ones. Nothing else is derived from
        them, so they are written over the old values, and the same setup is returned. `setup` gives
        each member arrays of its own for them, which only its free forecast shares.
        """
        targets = [_held_as_it_is(setup, parameter) for parameter in self.estimated]
        if any(target is None for target in targets):
            return self.setup(member, values)
        for p, target in zip(self.estimated, targets, strict=True):
            target[:] = p.applied(self.nominal.value_of(p.key), p.on_nodes(values, self.nodes))
        return setup

    def first_profile(self, setup: Setup, values: Array | None) -> tuple[Array, float]:
        """A glacier's initial thickness on the nodes, and its initial terminus."""
        settings, line, physics = self.settings(values), setup.line, setup.physics
        if self.surface is None:
            length = settings.quartic_length.item()
            surface = settings.quartic_height * (1 - (np.maximum(self.nodes, 0) / length) ** 4)
            surface -= (1 - physics.ice_density / physics.water_density) * line.bed
            end = length if physics.floating else self.config.grid.end
        else:
            end, surface = self.surface[0][-1], self.surface[1]
        terminus = None if np.isnan(settings.terminus) else settings.terminus.item()
        return first_profile(setup, surface + settings.surface_shift, end, terminus)

    def _flotation(self, settings: Settings) -> tuple[Array, Array, Array, Array]:
        """ρ/ρ_w, the bed, the thickness that floats and the thickness that calves."""
        density = settings.ice_density / settings.water_density
        bed = settings.bed + np.zeros(self.nodes.size)
        flotation = np.maximum(-bed, 0.0) / density
        margin = settings.buoyancy_height if self.config.calving.law == "buoyancy" else None
        floating, minimum = self.config.glacier.floating, settings.min_thickness
        return density, bed, flotation, _least_thickness(flotation, minimum, floating, margin)

    def _line(self, settings: Settings) -> Flowline:
        grid, zeros = self.config.grid, np.zeros(self.nodes.size)
        _, bed, _, least = self._flotation(settings)
        width = settings.width + zeros
        shear = (5 / (settings.softness * width)) ** (1 / settings.glen_exponent)
        return Flowline(
            start=grid.start,
            length=grid.length,
            dx=grid.dx,
            dz=grid.dz,
            bed=bed,
            width=settings.flux_width + zeros,
            friction=settings.friction + zeros,
            wall_drag=2 * settings.wall_drag / width * shear,
            least_thickness=least,
            gates=np.array(self.config.output.gates, float) - grid.start,
        )

    def _physics(self, settings: Settings, member: int) -> Physics:
        config = self.config
        inflow = member == TRUTH and config.twin and config.twin.inflow_thickness
        return Physics(
            ice_density=settings.ice_density.item(),
            water_density=settings.water_density.item(),
            gravity=settings.gravity.item(),
            softness=settings.softness.item(),
            glen_exponent=settings.glen_exponent.item(),
            floating=config.glacier.floating,
            free_inflow=(inflow or config.flow.inflow_thickness) == "free",
            corrected=bool(settings.flux_correction.any()),
            friction_law=Friction[config.friction.law.upper()].value,
            friction_exponent=settings.friction_exponent.item(),
            coulomb_ratio=settings.coulomb_ratio.item(),
            least_pressure=settings.min_pressure.item(),
            calving_law=Calving[config.calving.law.upper().replace("-", "_")].value,
            speed_factor=settings.speed_factor.item(),
            anchor=settings.anchor.item() - config.grid.start,
            pull=settings.pull.item(),
            anchor_rate=settings.anchor_rate.item(),
            tensile_strength=settings.tensile_strength.item(),
            start=config.time.span[0],
            max_step=config.time.max_step or math.inf,
            picard=config.flow.solver == "picard",
            tolerance=config.flow.tolerance,
        )


def _least_thickness(
    flotation: Array, minimum: Array, floating: bool, margin: Array | None
) -> Array:
    """The thickness below which ice calves. `margin` is the least height above buoyancy."""
    if margin is not None:
        return np.maximum(np.where(flotation > 0, flotation + margin, 0.0), minimum)
    return np.maximum(0 * flotation if floating else flotation, minimum)


def _held_as_it_is(setup: Setup, parameter: Parameter) -> Any:
    """The array in which a setup holds a parameter, or None if anything is derived from it."""
    section, *words = parameter.key.split(".")
    if section == "forcing" and "annual" in words[1]:
        return setup.forcing.terms[words[1]][Channel[words[0].upper()] :][:1]
    if parameter.key == "melt.rate" and parameter.knots is not None:
        return setup.forcing.melt_table
    return setup.line.friction if parameter.key == "friction.coefficient" else None
