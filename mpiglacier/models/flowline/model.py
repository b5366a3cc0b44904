"""The model: a config's physics on its grid, from which each member's glacier is set up."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from mpiglacier.assimilation.observations import Kind, Observations
from mpiglacier.experiment.climate import Climate
from mpiglacier.experiment.coordinates import PAIRS
from mpiglacier.experiment.parameters import Parameter
from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.forcing.channels import CHANNELS, Channel
from mpiglacier.forcing.terms import longest_step
from mpiglacier.models.interface import Glacier, Model, Rows, States
from mpiglacier.models.laws import Laws
from mpiglacier.units import KG_PER_GT, Array, Points

from . import profiles
from .balance import BalanceSpeeds, balance
from .first_profile import first_profile
from .forcing import member_forcing, noise_entries
from .ice.glacier import Setup
from .ice.state import FEWEST_NODES, GHOSTS, Flowline, Physics, state_size
from .ice.trace import TRACE
from .ice.work import new_work
from .member import FORCES, Member
from .native import machine_code
from .states import STATES

if TYPE_CHECKING:
    from .config import FlowlineSchema

SLOWEST = 100.0
"""m/yr. A marine glacier is taken to reach this speed somewhere, whatever its inflow."""

Settings = dict[str, Array]
"""Values by their keys. Each last axis broadcasts along x, and a series has one of time before it.
`balance.widening` is the flux width over the given one, and `balance.correction` a false melt."""


@dataclasses.dataclass(frozen=True)
class FlowlineModel(Model):
    config: FlowlineSchema
    nodes: Array  # with the ghosts
    nominal: Settings
    physics: Physics
    terms: Array  # the keys under `forcing`, as one record for each channel
    series_times: dict[Channel, Array]
    front: Array  # the times and the positions of a prescribed front
    surface: Points | None  # the first surface on the nodes that it covers, unless it is a quartic
    parameters: list[Parameter]
    coordinates: dict[str, Array]  # of the nodes on the map, where they are known
    climate: Climate
    known_bed: tuple[float, float]  # the range of x
    is_marine: bool = False
    speeds: BalanceSpeeds | None = None

    series = TRACE
    kernels = machine_code
    laws = ("velocity", "friction", "calving")

    @property
    def x(self) -> Array:
        return self.nodes[:-GHOSTS]

    @property
    def sizes(self) -> Rows:
        names = ("thickness", "speed"), ("thickness",), FORCES
        fields, corrected, last = (dict.fromkeys(own, self.x.size) for own in names)
        return Rows(state_size(self.nodes.size, CHANNELS), fields, corrected, last)

    @property
    def noise(self) -> dict[int, str]:
        return noise_entries(self.config, self.nodes.size)

    @property
    def steps_a_year(self) -> float:
        return max(self.nominal["flow.inflow_speed"].max(), SLOWEST) / self.config.grid.dx

    def balanced(self, laws: Laws | None) -> tuple[FlowlineModel, list[str]]:
        return balance(self, laws) if self.speeds and self.speeds.fitted is None else (self, [])

    def describe(self) -> Iterator[tuple[str, str]]:
        grid, bed = self.config.grid, self.unspread_geometry.bed
        yield "grid", f"{self.x.size:,} nodes, dx = {grid.dx:g} m, dz = {grid.dz:g} m"
        yield "bed", f"{bed.min():.0f} to {bed.max():.0f} m"

    def glaciers(self, members: list[tuple[int, Array | None, Array]], laws: Laws) -> list[Glacier]:
        work = new_work()
        return [Member.of(self, *member, laws, work) for member in members]

    def onward(self, earlier: Any, member: tuple[int, Array, Array], year: float) -> Glacier:
        return earlier.under(self, *member[1:], year)

    def at_the_edges(self, glacier: Any) -> tuple[bool, float]:
        return glacier.at_the_edges()

    def states(self, reports: Array, terminus: Array, values: Array | None) -> States:
        return STATES[self.config.filter.scheme](self, reports["thickness"], terminus, values)

    def field(self, kind: Kind, reports: Array, values: Array | None) -> Array:
        thickness, speed = reports["thickness"], reports["speed"]
        if kind == Kind.SURFACE:
            geometry = self.geometry(values)
            return geometry.surface(profiles.extrapolate(thickness, geometry))
        if kind == Kind.VELOCITY:
            return profiles.hold_last_value(speed)
        assert kind == Kind.DISCHARGE
        own = self.settings(values, lambda p: p.key in ("glacier.width", "constants.ice_density"))
        mass = flux_width(own) * own["constants.ice_density"] / KG_PER_GT
        return profiles.hold_last_value(speed * thickness * mass[..., : self.x.size])

    def observe(self, fields: Array, seen: Observations) -> Array:
        position = np.clip((seen.x - self.x[0]) / self.config.grid.dx, 0, fields.shape[-1] - 1)
        near, far = fields[..., position.astype(int)], fields[..., np.ceil(position).astype(int)]
        return near + position % 1 * (far - near)

    def places(self, kind: Kind) -> Array:
        return self.x[:, None]

    def constants(self) -> dict[str, Array | None]:
        config, nominal, speeds = self.config, self.nominal, self.speeds
        fields = {"bed": nominal["glacier.bed"], "friction": nominal["friction.coefficient"]}
        fields |= {"width": nominal["glacier.width"], "flux_width": flux_width(nominal)}
        known: dict[str, Array | None] = {"x": self.x}
        known |= {name: (own + 0 * self.nodes)[:-GHOSTS] for name, own in fields.items()}
        known |= {name: self.coordinates.get(name) for pair in PAIRS for name in pair}
        for part in ("x", "observed", "fitted"):
            known[f"balance_{part}"] = getattr(speeds, part) if config.balance.speed else None
        if not config.glacier.width:
            absent = ["width", "gate_discharge", "gate_discharge_smoothed"]
            known |= dict.fromkeys(absent + ["flux_width"] * (not config.balance.fit_width))
        return known

    def replace(self, changes: Settings) -> FlowlineModel:
        return dataclasses.replace(self, nominal=self.nominal | changes)

    def settings(
        self, values: Array | None, only: Callable[[Parameter], bool] = lambda _: True
    ) -> Settings:
        """The settings for rows of the parameter matrix, with some or all of the keys spread."""
        settings = dict(self.nominal)
        for p in filter(only, self.parameters):
            if values is not None:
                own, drawn = settings[p.key], p.on_nodes(values, self.nodes)
                settings[p.key] = p.applied(own, drawn[None] if own.ndim == 2 else drawn)
        return settings

    def geometry(self, values: Array | None) -> profiles.Geometry:
        """What an analysis must know of the members' beds."""
        if any("geometry" in parameter.acts for parameter in self.parameters):
            return self._geometry(values)
        return self.unspread_geometry

    @functools.cached_property
    def unspread_geometry(self) -> profiles.Geometry:
        return self._geometry(None)

    def _geometry(self, values: Array | None) -> profiles.Geometry:
        settings = self.settings(values, lambda parameter: "geometry" in parameter.acts)
        density, bed, flotation, least = map(np.atleast_2d, self._flotation(settings))
        grid, floating = self.config.grid, self.config.glacier.floating
        bounds = grid.start + FEWEST_NODES * grid.dx, grid.end - grid.dx
        whole = profiles.Geometry(self.nodes, bed, flotation, least, 1 - density, floating, bounds)
        return whole.up_to(self.x.size)

    def setup(self, member: int, values: Array | None) -> Setup:
        """One glacier, from its row of the parameter matrix. With None, nothing is spread."""
        settings, physics = self.settings(values), Physics(self.physics)
        physics |= {key: settings[key].item() for key in settings if key in physics}
        if inflow := member == TRUTH and self.config.get("twin.inflow_thickness"):
            physics["flow.inflow_thickness.free"] = float(inflow == "free")
        forcing = member_forcing(self, settings, member)
        physics["time.max_step"] = min(physics["time.max_step"], longest_step(forcing.terms))
        return Setup(self._line(settings), physics, forcing)

    def calm_setup(self) -> Setup:
        """The unspread glacier with no random forcing, one draw of which would bias a fit."""
        terms = self.terms.copy()
        terms["noise"] = terms["modes"] = 0
        nominal = {key: v for key, v in self.nominal.items() if not key.startswith("forcing.")}
        nominal["friction.factor"] = np.ones((1, 1))
        return dataclasses.replace(self, terms=terms, nominal=nominal).setup(TRUTH, None)

    def revised(self, setup: Setup, member: int, values: Array) -> Setup:
        """What `setup` gives once an analysis has changed a member's estimated parameters.

        Friction and melt along x, and the seasons, are the usual ones. Nothing else is derived from
        them, so they are written over the old values, and the same setup is returned. `setup` gives
        each member arrays of its own for them, which only its free forecast shares.
        """
        targets = [(p, _held_as_it_is(setup, p)) for p in self.parameters if p.spread.estimate]
        if any(target is None for _, target in targets):
            return self.setup(member, values)
        for p, target in targets:
            target[:] = p.applied(self.nominal[p.key], p.on_nodes(values, self.nodes))
        return setup

    def first_profile(self, setup: Setup, values: Array | None) -> tuple[Array, float]:
        """A glacier's initial thickness on the nodes, and its initial terminus."""
        settings = self.settings(values)
        if self.surface is None:
            length = settings["glacier.surface.length"].item()
            shape = 1 - (np.maximum(self.nodes, 0) / length) ** 4
            surface = settings["glacier.surface.height"] * shape - setup.freeboard * setup.line.bed
            end = length if self.config.glacier.floating else self.config.grid.end
        else:
            end, surface = self.surface[0][-1], self.surface[1]
        given, shift = settings["glacier.terminus"].item(), settings["glacier.surface_shift"]
        return first_profile(setup, surface + shift, end, None if np.isnan(given) else given)

    def _flotation(self, settings: Settings) -> tuple[Array, Array, Array, Array]:
        """ρ/ρ_w, the bed, the thickness that floats and the thickness that calves."""
        density = settings["constants.ice_density"] / settings["constants.water_density"]
        bed = settings["glacier.bed"] + np.zeros(self.nodes.size)
        flotation, config = np.maximum(-bed, 0.0) / density, self.config
        least = least_thickness(flotation, config.calving.law, config.glacier.floating, settings)
        return density, bed, flotation, least

    def _line(self, settings: Settings) -> Flowline:
        grid, zeros = self.config.grid, np.zeros(self.nodes.size)
        _, bed, _, least = self._flotation(settings)
        width = settings["glacier.width"] + zeros
        shear = (5 / (settings["flow.softness"] * width)) ** (1 / settings["flow.exponent"])
        return Flowline(
            start=grid.start,
            length=grid.length,
            dx=grid.dx,
            dz=grid.dz,
            bed=bed,
            width=flux_width(settings) + zeros,
            friction=settings["friction.coefficient"] + zeros,
            wall_drag=2 * settings["flow.wall_drag"] / width * shear,
            least_thickness=least,
            gates=np.array(self.config.output.gates, float) - grid.start,
            fjord_width=width,
            is_marine=self.is_marine,
        )


def least_thickness(flotation: Array, law: str, floating: float, settings: Any) -> Array:
    """Thinner ice calves at once."""
    least = 0 * flotation if floating else flotation
    if law == "buoyancy":
        least = np.where(flotation > 0, flotation + settings["calving.height"], 0.0)
    return np.maximum(least, settings["glacier.min_thickness"])


def flux_width(settings: Settings) -> Array:
    return settings["glacier.width"] * settings["balance.widening"]


def _held_as_it_is(setup: Setup, parameter: Parameter) -> Any:
    """The array in which a setup holds a parameter, or None if anything is derived from it."""
    section, *words = parameter.key.split(".")
    if section == "forcing" and "annual" in words[1]:
        return setup.forcing.terms[words[1]][Channel[words[0].upper()] :][:1]
    if parameter.key == "melt.rate" and parameter.knots is not None:
        return setup.forcing.melt_table
    return setup.line.friction if parameter.key == "friction.coefficient" else None
