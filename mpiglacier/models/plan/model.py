"""The model: a config's physics on its grid, from which each member's glacier is set up."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.experiment.climate import Climate, member_response
from mpiglacier.experiment.parameters import Parameter
from mpiglacier.forcing.channels import Channel
from mpiglacier.forcing.terms import SERIES, joining_the_state, longest_step, member_terms
from mpiglacier.models.interface import Model, Rows
from mpiglacier.models.laws import Laws
from mpiglacier.units import Array

from . import kernels
from .centreline import Centreline
from .domain import Domain
from .grid import at_cells
from .operator import averaged, box_cells, footprints
from .physics import Physics
from .random_fields import lattice, smooth_field
from .sea import Sea
from .start import Outline, first_level_set, first_thickness
from .state import Setup, state_in, state_size
from .states import Maps
from .totals import total_maps

if TYPE_CHECKING:
    from .config import PlanSchema

TRACE = (
    *("terminus", "terminus_speed", "grounding_line", "melt", "volume"),
    *("inflow", "melted", "calved", "assimilated", "volume_above_flotation"),
    *("ice_area", "grounded_area"),
)

FIELDS = {Kind.SURFACE: "surface", Kind.VELOCITY: "speed", Kind.DISCHARGE: "discharge"}

Settings = dict[str, Array]
"""Values by their keys: one number, a map by y and x, or a series with two more axes of one."""


class Prescribed(NamedTuple):
    times: Array
    places: Array  # along the centreline; or for each time, how far each cell lies past the front
    offshore: Array  # each cell's distance from land that can hold ice


@dataclasses.dataclass(frozen=True)
class PlanModel(Model):
    config: PlanSchema
    domain: Domain
    centreline: Centreline | None
    outline: Outline
    nominal: Settings
    terms: Array  # the keys under `forcing`, as one record for each channel
    series_times: dict[Channel, Array]
    inflow: Array  # the velocity that maps give on the inflow's nodes
    fronts: Prescribed | None
    climate: Climate
    parameters: list[Parameter]
    observed_speed: Array | None
    grid_mapping: dict[str, Any]
    sea: Sea
    fitted_speed: Array | None = None

    series, kernels, laws = TRACE, kernels, ("melt", "calving")

    @property
    def line(self) -> Centreline:
        """The centreline, for what the config allows only with one."""
        assert self.centreline
        return self.centreline

    @property
    def sizes(self) -> Rows:
        grid = self.domain.grid
        cells = grid.nx * grid.ny
        observed = any(self.config.get(kind.key) for kind in Kind)
        front = {"level_set": self.sea.cells.size} if observed else {}
        whole = dict.fromkeys(("thickness", "surface", "speed"), grid.size)
        whole["discharge"] = len(self.centreline.sections) if self.centreline else 0
        return Rows(
            state_size(grid.size), front, front, {"last_level_set": cells},
            whole, {"thickening": grid.size}, total_maps(bool(self.config.twin)) * cells,
        )  # fmt: skip

    @property
    def noise(self) -> dict[int, str]:
        indices = state_in(np.arange(state_size(1), dtype=float))
        return joining_the_state(self.config, indices.noise, indices.scalars["anchor_shift"])

    @functools.cached_property
    def cell_places(self) -> Array:
        return self.domain.grid.places()

    @property
    def steps_a_year(self) -> float:
        fastest = max(self.nominal["flow.inflow_speed"].max(), abs(self.inflow).max(initial=10.0))
        return float(fastest) / self.config.grid.dx

    def balanced(self, laws: Laws) -> tuple[PlanModel, list[str]]:
        if self.observed_speed is None or self.fitted_speed is not None:
            return self, []
        from .balance import balance

        return balance(self)

    def describe(self) -> Iterator[tuple[str, str]]:
        grid, bed = self.domain.grid, self.nominal["glacier.bed"]
        ice = np.count_nonzero((self.first_state(None)[1] < 0) & self.domain.real)
        rock = grid.nx * grid.ny - np.count_nonzero(self.domain.real)
        yield "grid", f"{grid.nx:,} by {grid.ny:,} cells of {grid.dx:g} m"
        yield (
            "cells",
            f"{ice:,} of ice, {rock:,} of rock, {grid.nx * grid.ny - ice - rock:,} of sea",
        )
        yield "bed", f"{bed.min():.0f} to {bed.max():.0f} m"

    def glaciers(self, members: list[tuple[int, Array | None, Array]], laws: Laws) -> list[Any]:
        kernels.versions()
        from .ice.glacier import Work
        from .member import Member

        work, glaciers, usual = Work(self.domain), [], self.setup(0, None)
        for number, values, buffer in members:
            glaciers.append(
                Member(self, self.setup(number, values).sharing(usual), buffer, laws, work)
            )
            glaciers[-1].number, glaciers[-1].values = number, values
        return glaciers

    def states(self, reports: Array, terminus: Array, values: Array | None) -> Maps:
        return Maps(self, reports, terminus)

    def field(self, kind: Kind, reports: Array, values: Array | None) -> Array:
        return -reports["level_set"] if kind == Kind.FRONT else reports[FIELDS[kind]]

    def observe(self, fields: Array, seen: Any) -> Array:
        kind, grid, usable = Kind(seen.kind[0]), self.domain.grid, self.domain.real
        if kind == Kind.DISCHARGE:
            row = np.interp(seen.x, self.line.stations[::2], np.arange(fields.shape[-1]))
            near, far = fields[..., row.astype(int)], fields[..., np.ceil(row).astype(int)]
            return near + row % 1 * (far - near)
        if kind == Kind.FRONT:
            cells, weights = footprints(grid, usable & (self.sea.slots >= 0), seen, 1)
            return averaged(fields, self.sea.slots[cells], weights)
        width = box_cells(self.config.get(kind.key).spacing, grid.dx)
        return averaged(fields, *footprints(grid, usable, seen, width))

    def locate(self, x: Array) -> Array:
        return self.centreline.at(x) if self.centreline else np.full((x.size, 2), np.nan)

    def places(self, kind: Kind) -> Array:
        return self.locate(self.line.stations[::2]) if kind == Kind.DISCHARGE else self.cell_places

    def knot_places(self, parameter: Parameter) -> Array:
        if not (spacing := parameter.spread.knot_spacing):
            return np.full((1, 2), np.nan)
        return np.stack(np.meshgrid(*lattice(self.domain.grid, spacing)), axis=-1).reshape(-1, 2)

    def mapped_rows(self, inputs: Any, kind: Kind) -> Array | None:
        from .observations import mapped_rows

        return None if kind in (Kind.TERMINUS, Kind.DISCHARGE) else mapped_rows(self, inputs, kind)

    def traced_front(self, report: Array, rows: Array, misses: Array) -> Array:
        from .observations import traced_front

        return traced_front(self, report["level_set"][0], rows, misses)

    def onward(self, earlier: Any, member: tuple[int, Array, Array], year: float) -> Any:
        (number, values, buffer), old, model = member, earlier.model, self
        if old.observed_speed is not None:
            model = self.replace({"friction.coefficient": old.nominal["friction.coefficient"]})
        setup, was, now = model.setup(number, values), old.config.calving, self.config.calving
        same_front, span = (was.law, was.front) == (now.law, now.front), self.config.time.span
        climate = setup.response.table_after(earlier.setup.response, year, span, same_front)
        setup = setup._replace(climate=climate)
        glacier = type(earlier)(model, setup, buffer, earlier.laws, earlier.work)
        # Noise is numbered by its memory, so noise with another memory begins afresh.
        glacier.state.noise[self.terms["noise_time"] != old.terms["noise_time"]] = np.nan
        glacier.scalars["held"] = 0.0
        if was.anchor != now.anchor:
            glacier.scalars["anchor_shift"] = 0.0
        return glacier

    def at_the_edges(self, glacier: Any) -> tuple[bool, float]:
        """Whether an open edge has held its front, and its mean thickness beside the inflow."""
        cells = self.domain.inlets[2]
        thickness = (glacier.state.thickness * (glacier.state.phi < 0))[cells]
        return bool(glacier.scalars["held"]), float(thickness.mean()) if cells.size else math.nan

    def constants(self) -> dict[str, Array | None]:
        (x, y), nodes = self.domain.grid.axes(), self.nominal["friction.coefficient"]
        known: dict[str, Array | None] = {"x": x, "y": y, "bed": self.nominal["glacier.bed"]}
        known["friction"] = at_cells(nodes)
        known["crs"] = np.zeros(()) if self.grid_mapping else None
        known["balance_observed"] = known["balance_fitted"] = self.observed_speed
        if self.fitted_speed is not None:
            known["balance_fitted"] = self.fitted_speed
        line = self.centreline.rows.T if self.centreline else [None] * 3
        known |= {
            f"centreline_{n}": own for n, own in zip(("distance", "x", "y"), line, strict=True)
        }
        if "friction.coefficient" not in self.config.spread:
            known["friction_factor"] = known["friction_factor_spread"] = None
        return known | dict.fromkeys(() if self.centreline else TRACE[:3])

    def attributes(self, name: str, dimensions: str) -> dict[str, Any]:
        if name in ("x", "y"):
            return {"axis": name.upper(), "standard_name": f"projection_{name}_coordinate"}
        mapped = self.grid_mapping and dimensions.endswith("y x")
        return self.grid_mapping if name == "crs" else {"grid_mapping": "crs"} if mapped else {}

    def replace(self, changes: Settings) -> PlanModel:
        return dataclasses.replace(self, nominal=self.nominal | changes)

    def settings(self, values: Array | None) -> Settings:
        """The settings for a row of the parameter matrix. With None, nothing is spread."""
        settings = dict(self.nominal)
        for p in self.parameters:
            if values is not None:
                drawn = smooth_field(p, values, self.domain.grid, p.key == "friction.coefficient")
                settings[p.key] = p.applied(settings[p.key], drawn)
        return settings

    def setup(self, member: int, values: Array | None) -> Setup:
        config, grid, settings = self.config, self.domain.grid, self.settings(values)
        keys = {key: value.item() for key, value in settings.items() if value.size == 1}

        def field(values: Array, nodes: bool = False) -> Array:
            return grid.field(values + np.zeros((grid.ny + nodes, grid.nx + nodes)))

        physics = Physics.of(keys, grid.dx, config.friction.law)
        bed, softness = field(settings["glacier.bed"]), field(settings["flow.softness"])
        afloat = -bed * physics.buoyancy
        least = 0 * bed if config.glacier.floating else afloat
        least = afloat + keys["calving.height"] if config.calving.law == "buoyancy" else least
        least = np.where(bed < 0, np.maximum(least, keys["glacier.min_thickness"]), 0.0)
        tables = {channel: settings[key] for channel, (key, _) in SERIES.items()}
        melt = settings["melt.rate"]
        if melt.ndim == 3 and melt.shape[1:] == (1, 1):
            tables[Channel.MELT], melt = melt, np.zeros(1)
        tables = {channel: table.reshape(-1, 1) for channel, table in tables.items()}
        terms = member_terms(config, self.terms, settings, self.series_times, tables, member)
        response = member_response(self.climate, settings, config.seed, member)
        return Setup(
            physics, keys, bed, afloat, least, softness,
            softness**-physics.glen * grid.dx ** (1 - physics.glen),
            field(settings["friction.coefficient"], nodes=True),
            field(melt[0] if melt.ndim == 3 else melt), terms,
            response, response.table(config.time.span),
            min(config.time.max_step or math.inf, longest_step(terms.terms)), member,
        )  # fmt: skip

    def first_state(self, values: Array | None) -> tuple[Array, Array]:
        """A glacier's initial thickness, and a rough φ."""
        settings, outline, grid = self.settings(values), self.outline, self.domain.grid
        bed = settings["glacier.bed"] + np.zeros(outline.share.shape)
        if np.isfinite(terminus := settings["glacier.terminus"].item()):
            past = grid.map(self.line.along) - terminus
            outline = outline._replace(line=(past, abs(past) < 1.5 * grid.dx))
        buoyancy = (settings["constants.water_density"] / settings["constants.ice_density"]).item()
        thickness = outline.thickness(bed, buoyancy, settings["glacier.surface_shift"].item())
        phi = first_level_set(self.domain, outline, bed)
        thickness = np.where((grid.map(phi) < 0) | (outline.share > 0), thickness, 0.0)
        return first_thickness(self.domain, thickness), phi

    def past_the_front(self, year: float, shift: float) -> Array:
        """How far each cell lies past the prescribed front, if the sea could take it."""
        assert self.fronts
        times, places, offshore = self.fronts
        if places.ndim == 1:
            return np.minimum(self.line.along - (np.interp(year, times, places) + shift), offshore)
        position = np.interp(year, times, np.arange(times.size))
        before, after = places[int(position)], places[math.ceil(position)]
        return np.minimum(before + position % 1 * (after - before) - shift, offshore)
