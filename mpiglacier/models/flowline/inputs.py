"""Reading a config's fields and series onto the grid, and checking the first profile."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from mpiglacier.config.schema import physical_keys
from mpiglacier.errors import InputError
from mpiglacier.experiment.climate import read_climate
from mpiglacier.experiment.coordinates import coordinates_at
from mpiglacier.experiment.inputs import Inputs, is_given, smoothed
from mpiglacier.experiment.priors import list_parameters
from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.forcing.channels import Channel
from mpiglacier.forcing.terms import SERIES, read_terms
from mpiglacier.tables.cliff import find_extent
from mpiglacier.units import Array, Points

from .balance import BalanceSpeeds
from .catchment import continued_speed, continued_surface
from .config import FlowlineSchema, kernel_keys, kernel_value
from .first_profile import first_profile
from .ice.state import FEWEST_NODES, GHOSTS, Physics
from .model import FlowlineModel


def read_model(inputs: Inputs) -> FlowlineModel:
    config, grid = inputs.config, inputs.config.grid
    nodes = grid.start + np.arange(math.ceil(grid.length / grid.dx - 1e-9) + 1 + GHOSTS) * grid.dx
    known = [
        key for key in physical_keys(FlowlineSchema) if "forcing" not in key or key in config.spread
    ]
    own = {key: config.get(key) for key in known}
    nominal = {key: np.array([v if isinstance(v, float) else np.nan]) for key, v in own.items()}
    nominal |= {"balance.widening": np.ones(1), "balance.correction": np.zeros(1)}
    bed, known_bed = _read_bed(inputs, nodes)
    nominal["glacier.bed"] = bed
    nominal["friction.coefficient"] = inputs.field("friction.coefficient", "friction", nodes)
    nominal["glacier.width"] = (
        inputs.field("glacier.width", "width", nodes) if config.glacier.width else np.ones(1)
    )
    times, front, surface, cliff = {}, np.zeros((2, 1)), None, None
    if not config.glacier.surface.height:
        surface, cliff = read_surface(inputs, "glacier.surface", nodes, bed)
    speeds = _balance_points(inputs, nodes, surface[1] - bed if surface else None)
    inflow = np.zeros(1), np.interp(nodes[:1], *speeds)
    for channel, (key, quantity) in SERIES.items():
        times[channel], values = inputs.series(key, quantity) if config.get(key) else inflow
        nominal[key] = values[:, None]
    times[Channel.MELT], nominal["melt.rate"] = inputs.field_series("melt.rate", "melt", nodes)
    if config.calving.law == "prescribed":
        front = _read_front(inputs)
        if config.glacier.terminus is None:
            nominal["glacier.terminus"] = np.interp([config.time.span[0]], *front)
    if cliff is not None and np.isnan(nominal["glacier.terminus"]).all():
        nominal["glacier.terminus"] = np.array([cliff])
    physics = Physics({key: kernel_value(config, key) for key in kernel_keys()})
    model = FlowlineModel(
        config, nodes, nominal, physics, read_terms(config), times, front, surface,
        list_parameters(config, nominal, nodes), coordinates_at(inputs.line, nodes[:-GHOSTS]),
        read_climate(inputs), known_bed,
    )  # fmt: skip
    return _with_start(model, inputs, speeds) if inputs.branch is None else model


def _with_start(model: FlowlineModel, inputs: Inputs, points: Points) -> FlowlineModel:
    """What only a run from the start needs. A scenario has it from the reanalysis."""
    config, front = model.config, _first_front(model, inputs)
    is_marine = bool(np.interp(front, model.nodes, model.nominal["glacier.bed"]) < 0)
    if config.climate.runoff and not is_marine:
        inputs.warnings.append(f"{inputs.name}: [climate] is unused, for the front starts on land")
    balanced = config.balance.speed or config.balance.fit_width
    speeds = _read_balance_speeds(inputs, model, points) if balanced else None
    inputs.warnings += [f"{inputs.name}: {remark}" for remark in _without_effect(config)]
    return dataclasses.replace(model, is_marine=is_marine, speeds=speeds)


def _balance_points(inputs: Inputs, nodes: Array, thickness: Array | None) -> Points:
    """The speeds of `[balance]`. If they are to give the inflow's too, they must reach it."""
    if not inputs.config.balance.speed:
        return np.zeros(1), np.zeros(1)
    points = inputs.profile("balance.speed", "speed")
    if inputs.config.flow.inflow_speed or points[0][0] <= nodes[1]:
        return points
    if thickness is None or not inputs.config.glacier.extend_bed:
        raise InputError(
            f"{inputs.place('balance.speed')} starts at x = {points[0][0]:g} m, so it cannot give "
            f"the speed of the inflow at x = {nodes[0]:g} m. Set flow.inflow_speed"
        )
    return continued_speed(points, nodes, thickness)


def _without_effect(config: FlowlineSchema) -> Iterator[str]:
    calving = config.calving
    if calving.law != "rate" and (is_given(calving.rate) or calving.speed_factor or calving.pull):
        yield 'a calving rate is unused unless calving.law = "rate"'
    if calving.front and calving.law != "prescribed":
        yield 'calving.front is unused unless calving.law = "prescribed"'
    melts = config.climate.runoff and config.climate.response == "melt"
    if melts and calving.law in ("prescribed", "held"):
        yield f'the climate\'s melt is unused where calving.law = "{calving.law}"'
    if is_given(config.balance.melt) and not config.balance.fit_width:
        yield "balance.melt is unused without balance.fit_width"
    if config.forcing.calving.noise and not _has_mean_ablation(config):
        yield (
            "forcing.calving.noise has no effect, for it varies the rate of calving about its "
            'mean, and that is zero. Set calving.law = "rate", with a rate'
        )
    if config.output.gates and not config.glacier.width:
        yield "the gates record no discharge without glacier.width"


def _has_mean_ablation(config: FlowlineSchema) -> bool:
    calving, terms = config.calving, config.forcing.calving
    by_position = calving.law in ("none", "buoyancy", "crevasse-depth")
    if not by_position or is_given(calving.frontal_melt) or config.climate.runoff:
        return True
    return any(value for word, value in terms if word == "pulse" or "annual" in word)


def read_surface(inputs: Inputs, key: str, nodes: Array, bed: Array) -> tuple[Points, float | None]:
    """A surface's own x and its heights on the nodes, and its cliff if mélange lies past that.

    `[balance]` would fit friction and melt to whichever bumps the nodes happen to meet, and so
    depend on dx. For it, a surface is by default smoothed over half the ice's thickness.
    """
    points = inputs.profile(key, "surface")
    if points[0][0] > nodes[1] and inputs.config.glacier.extend_bed:
        points = continued_surface(points, nodes, bed)
    if points[0][0] > nodes[1]:
        raise InputError(
            f"{inputs.place(key)} starts at x = {points[0][0]:g} m, "
            f"but must reach up to the inflow at x = {nodes[0]:g} m. {key}.upstream can continue it"
        )
    config, cliff = inputs.config, None
    if config.get(key).file and config.glacier.terminus is None:
        cliff = _cliff_before_melange(inputs, key, points, np.interp(points[0], nodes, bed))
    if cliff is not None:
        points = points[0][points[0] <= cliff], points[1][points[0] <= cliff]
    heights = inputs.sample(key, points, nodes)
    balanced = config.balance.speed or config.balance.fit_width
    if balanced and "smooth" not in config.get(key).model_fields_set:
        on_ice = nodes <= max(points[0][-1], nodes[0])
        density = config.constants.ice_density / config.constants.water_density
        thickness = np.minimum(heights - bed, heights / (1 - density))[on_ice]
        sigma = max(float(np.median(thickness[-max(thickness.size // 4, 1) :])) / 2, 1.0)
        heights = np.interp(nodes, *smoothed(_mirrored(points, 4 * sigma), sigma, nodes))
    return (points[0], heights), cliff


def _cliff_before_melange(inputs: Inputs, key: str, points: Points, bed: Array) -> float | None:
    x, heights = points
    extent = find_extent(x, heights, heights, bed)
    if not extent.melange.any():
        return None
    cliff = float(x[extent.glacier][-1])
    inputs.warnings.append(
        f"{inputs.place(key)}: the low ice from the cliff at x = {cliff:,.0f} m to "
        f"{x[extent.melange][-1]:,.0f} m was taken for mélange, and left out. "
        "If it is a floating tongue, set glacier.terminus to its end"
    )
    return cliff


def _mirrored(points: Points, reach: float) -> Points:
    """Mirror the points about each end, so that smoothing keeps the height and slope there."""
    x, values = points
    gaps = np.linspace(0, min(reach, np.ptp(x)), 41)[1:]
    before = 2 * values[0] - np.interp(x[0] + gaps, x, values)
    after = 2 * values[-1] - np.interp(x[-1] - gaps, x, values)
    return np.concatenate([x[0] - gaps[::-1], x, x[-1] + gaps]), np.concatenate(
        [before[::-1], values, after]
    )


def _read_front(inputs: Inputs) -> Array:
    (times, x), grid = inputs.series("calving.front", "terminus"), inputs.config.grid
    start, end = inputs.span
    during = np.interp(np.clip(times, start, end), times, x)
    if off := [
        each for each in during if not grid.start + FEWEST_NODES * grid.dx < each < grid.end
    ]:
        raise InputError(
            f"{inputs.place('calving.front')} reaches x = {off[0]:g} m, but must stay on the grid, "
            f"between x = {grid.start + FEWEST_NODES * grid.dx:g} and {grid.end:g} m"
        )
    return np.array([times, x])


def _read_bed(inputs: Inputs, nodes: Array) -> tuple[Array, tuple[float, float]]:
    """The bed on the nodes, and the range of x over which it is known."""
    points, grid = inputs.profile("glacier.bed", "bed"), inputs.config.grid
    first, last = points[0][[0, -1]]
    short = first > grid.start + 1e-6 or last < grid.end - 1e-6
    if short and not inputs.config.glacier.extend_bed:
        raise InputError(
            f"{inputs.place('glacier.bed')} runs from x = {first:g} to {last:g} m, "
            f"but must cover the grid, which grid.start and grid.length put at "
            f"{grid.start:g} to {grid.end:g} m. Or set glacier.extend_bed"
        )
    return inputs.sample("glacier.bed", points, nodes), (float(first), float(last))


def _first_front(model: FlowlineModel, inputs: Inputs) -> float:
    """Where the first profile ends, once it has been checked."""
    setup = model.setup(TRUTH, None)
    thickness, terminus = model.first_profile(setup, None)
    ice = np.logical_and.accumulate(
        (thickness >= setup.line.least_thickness) & (model.nodes <= terminus)
    )
    place = inputs.place("glacier.surface")
    if ice.sum() < FEWEST_NODES:
        raise InputError(
            f"{place} leaves ice on fewer than {FEWEST_NODES} nodes: it must lie above the bed "
            "and, unless glacier.floating = true, above flotation"
        )
    if terminus >= model.config.grid.end and ice[: model.x.size - 1].all():
        raise InputError(
            f"{place} has ice up to the end of the grid. Lengthen grid.length, "
            "or set glacier.terminus"
        )
    reach, given = model.nodes[ice.sum()], model.config.glacier.terminus
    if given and reach < given:
        inputs.warnings.append(
            f"{place} is too thin to stand by x = {reach:g} m, so the front starts there, "
            "short of glacier.terminus"
        )
    return min(terminus, reach - model.config.grid.dx / 2)


def _read_balance_speeds(inputs: Inputs, model: FlowlineModel, points: Points) -> BalanceSpeeds:
    setup = model.setup(TRUTH, None)
    profile = model.first_profile(setup, None)
    if inputs.config.balance.surface:
        surface, _ = read_surface(
            inputs, "balance.surface", model.nodes, model.nominal["glacier.bed"]
        )
        profile = first_profile(setup, surface[1], surface[0][-1], None)
    melt = inputs.field("balance.melt", "melt", model.nodes)
    if not inputs.config.balance.speed:
        return BalanceSpeeds(np.empty(0), np.empty(0), profile, melt)
    x, speed = points
    thin = np.flatnonzero(profile[0] < setup.line.least_thickness)
    front = min(profile[1], model.nodes[thin[0] - 1] if thin.size else np.inf)
    on_ice = (x >= model.x[0]) & (x <= front)
    if on_ice.sum() < 2 or front >= model.config.grid.end or not speed[on_ice].any():
        raise InputError(
            f"{inputs.place('balance.speed')} needs two or more speeds on ice that ends within "
            f"the grid. The ice runs from x = {model.x[0]:g} to {front:g} m"
        )
    return BalanceSpeeds(x[on_ice], speed[on_ice], profile, melt)
