"""Reading a config's fields and series onto the grid, and checking the first profile."""

import math

import numpy as np

from mpiglacier.config.schema import Schema
from mpiglacier.errors import InputError
from mpiglacier.experiment.inputs import Inputs, is_given, smoothed
from mpiglacier.experiment.priors import list_parameters
from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.models.flowline.balance import BalanceSpeeds
from mpiglacier.models.flowline.first_profile import first_profile
from mpiglacier.models.flowline.forcing import read_terms
from mpiglacier.models.flowline.ice.channels import Channel
from mpiglacier.models.flowline.ice.state import FEWEST_NODES, GHOSTS
from mpiglacier.models.flowline.model import Model
from mpiglacier.models.flowline.settings import FIELDS, Settings
from mpiglacier.tables.cliff import find_extent
from mpiglacier.units import Array, Points

SERIES = {
    Channel.INFLOW_SPEED: ("flow.inflow_speed", "inflow_speed"),
    Channel.FRONT_STRESS: ("flow.front_stress", "front_stress"),
    Channel.CALVING: ("calving.rate", "calving_rate"),
    Channel.FRONTAL_MELT: ("calving.frontal_melt", "frontal_melt"),
}
"""Each channel's key, and the quantity that its table holds."""


def read_model(inputs: Inputs) -> Model:
    config, grid = inputs.config, inputs.config.grid
    nodes = grid.start + np.arange(math.ceil(grid.length / grid.dx - 1e-9) + 1 + GHOSTS) * grid.dx
    nominal = _plain_numbers(config)._replace(
        bed=_read_bed(inputs, nodes),
        friction=inputs.field("friction.coefficient", "friction", nodes),
        width=inputs.field("glacier.width", "width", nodes) if config.glacier.width else np.ones(1),
    )
    times = {}
    for channel, (key, quantity) in SERIES.items():
        times[channel], values = inputs.series(key, quantity)
        nominal = nominal.with_value(key, values[:, None])
    times[Channel.MELT], melt = inputs.field_series("melt.rate", "melt", nodes)
    nominal, front = nominal._replace(melt=melt), np.zeros((2, 1))
    if config.calving.law == "prescribed":
        front = _read_front(inputs)
        if config.glacier.terminus is None:
            nominal = nominal._replace(terminus=np.interp([config.time.span[0]], *front))
    surface = None
    if not config.glacier.surface.height:
        surface, cliff = read_surface(inputs, "glacier.surface", nodes, nominal.bed)
        if cliff is not None and np.isnan(nominal.terminus).all():
            nominal = nominal._replace(terminus=np.array([cliff]))
    model = Model(config, nodes, nominal, times, front, surface, list_parameters(config, nominal))
    _check_first_profile(model, inputs)
    calving = config.calving
    if calving.law != "rate" and (is_given(calving.rate) or calving.speed_factor or calving.pull):
        inputs.warnings.append(
            f'{inputs.name}: a calving rate is unused unless calving.law = "rate"'
        )
    if calving.front and calving.law != "prescribed":
        inputs.warnings.append(
            f'{inputs.name}: calving.front is unused unless calving.law = "prescribed"'
        )
    if is_given(config.balance.melt) and not config.balance.fit_width:
        inputs.warnings.append(f"{inputs.name}: balance.melt is unused without balance.fit_width")
    if config.forcing.calving.noise and not _has_mean_ablation(config):
        inputs.warnings.append(
            f"{inputs.name}: forcing.calving.noise has no effect, for it varies the rate of "
            'calving about its mean, and that is zero. Set calving.law = "rate", with a rate'
        )
    if config.output.gates and not config.glacier.width:
        inputs.warnings.append(
            f"{inputs.name}: the gates record no discharge without glacier.width"
        )
    return model


def _has_mean_ablation(config: Schema) -> bool:
    calving, terms = config.calving, config.forcing.calving
    if calving.law not in ("none", "buoyancy") or is_given(calving.frontal_melt):
        return True
    return any(value for word, value in terms if word == "pulse" or "annual" in word)


def _plain_numbers(config: Schema) -> Settings:
    """The settings, with NaN for a key that is not set or is more than a number."""
    given = {name: config.get(key) for key, name in FIELDS.items()}
    numbers = {n: np.array([v if isinstance(v, float) else np.nan]) for n, v in given.items()}
    return Settings(**numbers, terms=read_terms(config))


def read_surface(inputs: Inputs, key: str, nodes: Array, bed: Array) -> tuple[Points, float | None]:
    """A surface's own x and its heights on the nodes, and its cliff if mélange lies past that.

    `[balance]` would fit friction and melt to whichever bumps the nodes happen to meet, and so
    depend on dx. For it, a surface is by default smoothed over half the ice's thickness.
    """
    points = inputs.profile(key, "surface")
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
    start, end = inputs.config.time.span
    during = np.interp(np.clip(times, start, end), times, x)
    if off := [
        each for each in during if not grid.start + FEWEST_NODES * grid.dx < each < grid.end
    ]:
        raise InputError(
            f"{inputs.place('calving.front')} reaches x = {off[0]:g} m, but must stay on the grid, "
            f"between x = {grid.start + FEWEST_NODES * grid.dx:g} and {grid.end:g} m"
        )
    return np.array([times, x])


def _read_bed(inputs: Inputs, nodes: Array) -> Array:
    points, grid = inputs.profile("glacier.bed", "bed"), inputs.config.grid
    first, last = points[0][[0, -1]]
    short = first > grid.start + 1e-6 or last < grid.end - 1e-6
    if short and not inputs.config.glacier.extend_bed:
        raise InputError(
            f"{inputs.place('glacier.bed')} runs from x = {first:g} to {last:g} m, "
            f"but must cover the grid, which grid.start and grid.length put at "
            f"{grid.start:g} to {grid.end:g} m. Or set glacier.extend_bed"
        )
    return inputs.sample("glacier.bed", points, nodes)


def _check_first_profile(model: Model, inputs: Inputs) -> None:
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


def read_balance_speeds(inputs: Inputs, model: Model) -> BalanceSpeeds:
    setup = model.setup(TRUTH, None)
    profile = model.first_profile(setup, None)
    if inputs.config.balance.surface:
        surface, _ = read_surface(inputs, "balance.surface", model.nodes, model.nominal.bed)
        profile = first_profile(setup, surface[1], surface[0][-1], None)
    melt = inputs.field("balance.melt", "melt", model.nodes)
    if not inputs.config.balance.speed:
        return BalanceSpeeds(np.empty(0), np.empty(0), profile, melt)
    x, speed = inputs.profile("balance.speed", "speed")
    thin = np.flatnonzero(profile[0] < setup.line.least_thickness)
    front = min(profile[1], model.nodes[thin[0] - 1] if thin.size else np.inf)
    on_ice = (x >= model.x[0]) & (x <= front)
    if on_ice.sum() < 2 or front >= model.config.grid.end or not speed[on_ice].any():
        raise InputError(
            f"{inputs.place('balance.speed')} needs two or more speeds on ice that ends within "
            f"the grid. The ice runs from x = {model.x[0]:g} to {front:g} m"
        )
    return BalanceSpeeds(x[on_ice], speed[on_ice], profile, melt)
