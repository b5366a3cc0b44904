"""Reading a config's maps, lines and series onto the grid, and checking the first state."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from mpiglacier import limits
from mpiglacier.assimilation.observations import Kind
from mpiglacier.config.schema import physical_keys
from mpiglacier.errors import InputError
from mpiglacier.experiment.climate import read_climate
from mpiglacier.experiment.inputs import Inputs, is_given
from mpiglacier.experiment.observation_rows import ROW, look_back
from mpiglacier.experiment.priors import list_parameters
from mpiglacier.forcing.channels import Channel
from mpiglacier.forcing.terms import SERIES, read_terms
from mpiglacier.units import Array

from .centreline import Centreline, make_centreline
from .config import PlanSchema
from .domain import Domain, make_domain
from .lines import holds_shapes, past_line, read_centreline, read_lines
from .maps import (
    RASTERS,
    choose_date,
    filled,
    first_place,
    grid_mapping,
    projection,
    read_map,
    whole_map,
)
from .model import PlanModel, Prescribed
from .random_fields import count_knots
from .sea import find_sea
from .start import Outline


def read_model(inputs: Inputs) -> PlanModel:
    config, grid, crs = inputs.config, inputs.config.grid.cells, projection(inputs)
    keys = [k for k in physical_keys(PlanSchema) if "forcing" not in k or k in config.spread]
    plain = {key: config.get(key) for key in keys}
    nominal = {key: np.array([v if isinstance(v, float) else np.nan]) for key, v in plain.items()}
    nominal["glacier.bed"] = bed = whole_map(inputs, "glacier.bed", "bed", np.ones(1, bool))
    outline, rock = _read_outline(inputs, bed)
    domain = make_domain(grid, rock, dict(config.grid.edges))
    centreline = _read_centreline(inputs, domain, bed) if config.output.centreline else None
    inland = -centreline.along if centreline else _inland(domain, outline)
    if config.glacier.front:
        years, lines = read_lines(inputs, "glacier.front")
        line = lines[choose_date(inputs, "glacier.front", years)]
        outline = outline._replace(line=past_line(grid, line, inland))
    ice = _well_inside(outline)
    nominal["flow.softness"] = whole_map(inputs, "flow.softness", "softness", ice)
    grounded = ice & (outline.thickness(bed, _buoyancy(config)) > -bed * _buoyancy(config))
    inner = np.pad(grounded, (1, 0)) & np.pad(grounded, (0, 1))
    nominal["friction.coefficient"] = whole_map(
        inputs, "friction.coefficient", "friction", inner, True
    )
    times = {}
    for channel, (key, quantity) in (SERIES | {Channel.MELT: ("melt.rate", "melt")}).items():
        source = config.get(key)
        if key == "melt.rate" and _is_a_map(source):
            nominal[key] = whole_map(inputs, key, quantity, ice)
        else:
            times[channel], values = inputs.series(key, quantity) if source else np.zeros((2, 1))
            nominal[key] = values[:, None, None]
    if times.get(Channel.MELT, np.zeros(1)).size > 1 and getattr(
        config.spread.get("melt.rate"), "knot_spacing", None
    ):
        raise InputError(
            f"{inputs.name}: spread.melt.rate.knot_spacing needs a melt that is steady. "
            "Put its changes under [forcing.melt]"
        )
    prescribed = config.calving.law == "prescribed"
    model = PlanModel(
        config, domain, centreline, outline, nominal, read_terms(config), times,
        _read_inflow(inputs, domain, outline),
        _read_fronts(inputs, domain, centreline, inland, bed) if prescribed else None,
        read_climate(inputs), list_parameters(config, nominal, count_knots(grid)),
        _read_speeds(inputs, outline.share > 0) if inputs.branch is None else None,
        grid_mapping(crs) if crs else {}, find_sea(domain, bed),
    )  # fmt: skip
    if prescribed and not (config.glacier.front or config.glacier.terminus):
        past = grid.map(model.past_the_front(config.time.span[0], 0.0))
        outline = outline._replace(line=(past, abs(past) < 1.5 * grid.dx))
        model = dataclasses.replace(model, outline=outline)
    _check_held(inputs, model)
    inputs.warnings += [f"{inputs.name}: {remark}" for remark in _without_effect(config)]
    return model


def _well_inside(outline: Outline) -> Array:
    """The ice on which a map must be known. At its margin, two maps seldom end at one place."""
    from scipy.ndimage import binary_erosion

    return binary_erosion(outline.share == 1, iterations=2, border_value=1)


def _buoyancy(config: PlanSchema) -> float:
    return config.constants.water_density / config.constants.ice_density


def _is_a_map(source: object) -> bool:
    file = getattr(source, "file", None)
    return bool(file and (getattr(source, "variable", None) or file.suffix.lower() in RASTERS))


def _read_outline(inputs: Inputs, bed: Array) -> tuple[Outline, Array]:
    """The ice as it was mapped, and the rock: land that is mostly bare."""
    config = inputs.config
    name = "surface" if config.glacier.surface else "thickness"
    heights, share = read_map(inputs, f"glacier.{name}", name)
    outline = Outline(filled(heights), name == "surface", share, None)
    thickness = outline.thickness(bed, _buoyancy(config))
    share = np.where(thickness >= config.glacier.min_thickness, share, 0.0)
    rock = (bed >= 0) & (share < 0.5)
    share = np.where(bed >= 0, ~rock, share)
    if not (share >= 0.5).any():
        raise InputError(
            f"{inputs.place(f'glacier.{name}')} leaves no cell with ice that is as thick as "
            f"glacier.min_thickness, {config.glacier.min_thickness:g} m"
        )
    heights = filled(np.where(share > 0, heights, np.nan))
    return outline._replace(heights=heights, share=share), rock


def _inland(domain: Domain, outline: Outline) -> Array:
    """A field that is higher on a front's icy side: by its ice, or else by the open edges."""
    away = np.where(np.isfinite(domain.brink), -domain.brink, 0.0)
    return domain.grid.field(outline.heights * outline.share) + 1e-6 * away


def _read_centreline(inputs: Inputs, domain: Domain, bed: Array) -> Centreline:
    line, config = read_centreline(inputs), inputs.config
    on_ice = domain.real[domain.grid.cell_at(line[:, 1:])]
    if on_ice.sum() < 2:
        raise InputError(f"{inputs.place('output.centreline')} runs over nothing but rock")
    first, last = line[on_ice, 0][[0, -1]] + [-config.grid.dx, config.grid.dx]
    terminus = [] if config.glacier.terminus is None else [config.glacier.terminus]
    for key, places in (("output.gates", config.output.gates), ("glacier.terminus", terminus)):
        if off := [x for x in places if not max(first, 0) <= x <= min(last, line[-1, 0])]:
            raise InputError(
                f"{inputs.name}: {key} has {off[0]:g} m, but output.centreline is on the grid "
                f"only from {max(first, 0):.0f} to {min(last, line[-1, 0]):.0f} m"
            )
    sections = look_back(np.zeros(0, ROW), config, Kind.DISCHARGE) is not None
    return make_centreline(domain, bed, line, config.output.gates, sections)


def _read_inflow(inputs: Inputs, domain: Domain, outline: Outline) -> Array:
    """The velocity on the inflow's nodes, if maps give it. It must be known where there is ice."""
    grid, nodes = domain.grid, domain.inflow_nodes
    if not (inputs.config.flow.inflow_velocity and nodes.size):
        return np.zeros((2, nodes.size))
    needed, icy = np.zeros(grid.size, bool), grid.field(_well_inside(outline), False)
    needed[np.intersect1d(nodes, grid.corners(np.flatnonzero(icy)))] = True
    needed = grid.map(needed, nodes=True)
    maps = [whole_map(inputs, f"flow.inflow_velocity.{a}", f"v{a}", needed, True) for a in "xy"]
    return np.array([grid.field(each)[nodes] for each in maps])


def _read_speeds(inputs: Inputs, ice: Array) -> Array | None:
    balance = inputs.config.balance
    if not (balance.speed or balance.velocity):
        return None
    keys = (
        {"balance.speed": "speed"}
        if balance.speed
        else {f"balance.velocity.{a}": f"v{a}" for a in "xy"}
    )
    parts = [read_map(inputs, key, quantity) for key, quantity in keys.items()]
    speed = np.sqrt(sum(np.where(share >= 0.5, values, np.nan) ** 2 for values, share in parts))
    if not (ice & (speed > 0)).any():
        raise InputError(f"{inputs.place(next(iter(keys)))} has no speed on the ice")
    return np.where(speed > 0, speed, np.nan)  # No measured ice is quite still.


def _read_fronts(
    inputs: Inputs, domain: Domain, centreline: Centreline | None, inland: Array, bed: Array
) -> Prescribed:
    from scipy.ndimage import distance_transform_edt

    key, grid, (start, end) = "calving.front", domain.grid, inputs.span
    land = (bed >= 0) & grid.map(domain.real)
    far = np.full(bed.shape, 1e9)
    offshore = grid.field((distance_transform_edt(~land) - 0.5) * grid.dx if land.any() else far)
    if holds_shapes(inputs.config.calving.front.file):
        years, lines = read_lines(inputs, key, dated=True)
        kept = slice(
            max(int(years.searchsorted(start, "right")) - 1, 0), years.searchsorted(end) + 1
        )
        if years[kept].size * grid.size > limits.FORCING_CELLS:
            raise InputError(
                f"{inputs.place(key)} has {years[kept].size:,} lines on {grid.size:,} cells, "
                f"and the limit on their product is {limits.FORCING_CELLS:,}"
            )
        inputs.over_the_run(key, (years, years))
        fields = [grid.field(past_line(grid, line, inland)[0]) for line in lines[kept]]
        return Prescribed(years[kept], np.array(fields, np.float32), offshore)
    if not centreline:
        raise InputError(f"{inputs.place(key)} gives positions, so it needs output.centreline")
    times, places = inputs.series(key, "terminus")
    during, (first, last) = (
        np.interp(times.clip(start, end), times, places),
        centreline.stations[[0, -1]],
    )
    if (off := during[(during <= first) | (during > last + grid.dx)]).size:
        raise InputError(
            f"{inputs.place(key)} reaches {off[0]:g} m, but output.centreline is on the grid only "
            f"from {first:.0f} to {last:.0f} m"
        )
    return Prescribed(times, places, offshore)


def _check_held(inputs: Inputs, model: PlanModel) -> None:
    """Refuse ice that nothing holds. Icebergs beside a glacier that is held are only let go."""
    from scipy import ndimage

    domain, grid, setup = model.domain, model.domain.grid, model.setup(0, None)
    thickness, phi = model.first_state(None)
    ice = grid.map((phi < 0) & domain.real)
    sound = ice & grid.map(thickness >= setup.least)
    rough = setup.friction[grid.corners(grid.map(np.arange(grid.size)))].any(axis=0)
    holds = grid.map(domain.moorings) | 3 * (grid.map(thickness > setup.afloat) & rough)
    pieces = ndimage.label(ice)[0]
    held = sound & np.isin(
        pieces, np.intersect1d(*(pieces[sound & (holds & b > 0)] for b in (1, 2)))
    )
    key = "glacier.surface" if model.outline.is_surface else "glacier.thickness"
    if not sound.any():
        raise InputError(
            f"{inputs.place(key)} leaves no ice that can stand: all of it is past the front, or "
            "thin enough to calve. Look at glacier.front, glacier.floating and calving.law"
        )
    if not held.any():
        raise InputError(
            f"{inputs.place(key)}: nothing holds the ice, so it has no one velocity. It must be "
            "grounded with some friction, or touch rock, a `wall`, an `inflow`, or two `slip` "
            "edges that meet"
        )
    if (adrift := sound & ~held).any():
        inputs.warnings.append(
            f"{inputs.place(key)}: ice that nothing holds is left out, "
            f"at {first_place(inputs, adrift)}"
        )


def _without_effect(config: PlanSchema) -> Iterator[str]:
    calving, flow = config.calving, config.flow
    if calving.law != "rate" and (is_given(calving.rate) or calving.speed_factor or calving.pull):
        yield 'a calving rate is unused unless calving.law = "rate"'
    if calving.front and calving.law != "prescribed":
        yield 'calving.front is unused unless calving.law = "prescribed"'
    if (is_given(flow.inflow_speed) or flow.inflow_velocity) and not config.grid.edges.has_inflow:
        yield "the inflow is unused, for no edge is an `inflow`"
