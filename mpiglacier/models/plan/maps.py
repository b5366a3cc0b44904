"""Reading a raster onto the grid. One that is finer than the grid is averaged over each cell."""

from __future__ import annotations

import hashlib
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mpiglacier.dates import decimal_year
from mpiglacier.errors import InputError
from mpiglacier.experiment.inputs import Inputs
from mpiglacier.units import DAYS_PER_YEAR, Array

if TYPE_CHECKING:
    from pyproj import CRS

    from mpiglacier.prepare.gis.grid import Layer, Parts

MOST_SAMPLES, MOST_POINTS = 8, 4_000_000
"""Along a cell's side, and in all."""

RASTERS = (".nc", ".nc4", ".cdf", ".tif", ".tiff", ".gtiff", ".asc", ".img", ".vrt")


class NothingFound(InputError):
    """A layer has no data on the grid."""


class Sampled(NamedTuple):
    """Maps by y and x."""

    values: Array  # the mean over the part that is known, or NaN
    share: Array  # of the cell that this part covers


def projection(inputs: Inputs, key: str = "grid") -> CRS | None:
    """The projection that a table's key `crs` names."""
    if (text := inputs.config.get(f"{key}.crs")) is None:
        return None
    from pyproj import CRS

    try:
        crs = CRS.from_user_input(text)
    except RuntimeError:
        raise InputError(
            f"{inputs.name}: {key}.crs = {text!r} is not a known projection, such as EPSG:3413"
        ) from None
    if key == "grid" and not (crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1):
        raise InputError(f"{inputs.name}: grid.crs = {text!r} is not a map in metres")
    return crs


def grid_mapping(crs: CRS) -> dict[str, Any]:
    """CF's attributes for a projection. CF wants a polar map's pole too, which PROJ leaves out."""
    about = crs.to_cf()
    if about.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in about:
        about["latitude_of_projection_origin"] = math.copysign(90.0, about["standard_parallel"])
    return about


def note_source(inputs: Inputs, key: str, content: Array, *notes: str) -> None:
    """A file may be an ice sheet's, so its checksum is of only what was read from it."""
    inputs.checksums[key] = hashlib.sha256(np.ascontiguousarray(content).data).hexdigest()
    inputs.notes[key] = (str(inputs.config.get(key).file), *notes)


def first_place(inputs: Inputs, where: Array, nodes: bool = False) -> str:
    """Words for how many places of a map are marked, and where."""
    x, y = inputs.config.grid.cells.points(nodes)[where][0]
    return f"{where.sum():,} of {where.size:,} places, such as x = {x:,.0f}, y = {y:,.0f} m"


def whole_map(inputs: Inputs, key: str, quantity: str, needed: Array, nodes: bool = False) -> Array:
    """A map that must be known at some places. Any other gap takes the nearest value."""
    values = read_map(inputs, key, quantity, nodes).values
    if (holes := np.isnan(values) & needed).any():
        raise InputError(
            f"{inputs.place(key)} has no value at {first_place(inputs, holes, nodes)}. "
            "Fill its holes, or change grid.x and grid.y"
        )
    return filled(values)


def filled(values: Array) -> Array:
    if not (gaps := np.isnan(values)).any():
        return values
    from scipy.ndimage import distance_transform_edt

    return values[tuple(distance_transform_edt(gaps, return_distances=False, return_indices=True))]


def read_map(inputs: Inputs, key: str, quantity: str, nodes: bool = False) -> Sampled:
    """A map on the cells or on the nodes. For a thickness or a surface, a zero is a gap."""
    source, grid = inputs.config.get(key), inputs.config.grid.cells
    if source.file is None:
        values = np.full((grid.ny + nodes, grid.nx + nodes), source.value)
        sampled = Sampled(values, np.ones(values.shape))
    else:
        sampled = _read_raster(inputs, key, quantity, nodes)
    least = inputs.config.keys[key].bounds[0]
    if (lowest := np.nanmin(sampled.values)) < least:
        limit = "must be positive" if least > 0 else f"cannot be below {least:g}"
        raise InputError(f"{inputs.place(key)} falls to {lowest:g}, and {limit}")
    return sampled


def _read_raster(inputs: Inputs, key: str, quantity: str, nodes: bool) -> Sampled:
    from mpiglacier.prepare.gis.rasters import open_raster

    with open_raster(inputs.existing(key)) as parts:
        layer = _choose_layer(inputs, key, _choose_part(inputs, key, quantity, parts))
        values, share = _read_layer(inputs, key, quantity, layer, nodes)
    span = (
        f"{np.nanmin(values):.4g} to {np.nanmax(values):.4g}, over {share.mean():.0%} of the grid"
    )
    note_source(inputs, key, np.array([values, share]), f"{layer.name.rpartition(':')[2]}: {span}")
    return Sampled(values, share)


def read_dated_maps(inputs: Inputs, key: str, quantity: str) -> list[tuple[float, float, Sampled]]:
    """Each layer that meets the grid, with its year and the days that it spans.

    A speed may be given as two components, in any direction.
    """
    from mpiglacier.prepare.gis.part_names import find_part
    from mpiglacier.prepare.gis.rasters import open_raster

    found, miss = [], None
    with open_raster(inputs.existing(key)) as parts:
        named = inputs.config.get(key).variable is not None or find_part(quantity, parts)
        in_parts = quantity == "speed" and not named and find_part("vx", parts)
        series = [
            _choose_part(inputs, key, q, parts) for q in (("vx", "vy") if in_parts else [quantity])
        ]
        for layers in zip(*series, strict=False):
            if not (date := layers[0].date):
                raise InputError(
                    f"{inputs.place(key)} has no readable date. Give it a time axis, or put the "
                    "date in its name"
                )
            try:
                maps = np.array(
                    [_read_layer(inputs, key, quantity, each, False) for each in layers]
                )
            except NothingFound as error:
                miss = error
                continue
            values = np.linalg.norm(maps[:, 0], axis=0) if quantity == "speed" else maps[0, 0]
            sampled = Sampled(np.where(values == 0, np.nan, values), maps[:, 1].min(axis=0))
            found.append((decimal_year(date), layers[0].span_days or 0.0, sampled))
    if miss and not found:
        raise miss
    return found


def _read_layer(inputs: Inputs, key: str, quantity: str, layer: Layer, nodes: bool) -> Sampled:
    values, share = _resample(inputs, key, layer, quantity, nodes)
    values = values * _unit(inputs, key, quantity, layer)
    if quantity in ("bed", "surface"):
        geoid = inputs.config.get(key).geoid
        if isinstance(geoid, str):
            raise InputError(f"{inputs.place(key)} is a map, so {key}.geoid must be a number")
        if layer.datum == "ellipsoid" and geoid is None:
            raise InputError(
                f"{inputs.place(key)}: these heights are above the ellipsoid. "
                f"Give the geoid's height as {key}.geoid, or 0 if they are above sea level"
            )
        values = values - (geoid or 0.0)
    return Sampled(values, share)


def _choose_part(inputs: Inputs, key: str, quantity: str, parts: Parts) -> list[Layer]:
    from mpiglacier.prepare.gis.grid import first_match
    from mpiglacier.prepare.gis.part_names import find_part

    asked, names = inputs.config.get(key).variable, list(parts)
    if asked is None:
        name = find_part(quantity, parts) or (names[0] if len(names) == 1 else None)
    elif not (name := first_match([str(asked)], names)) and str(asked).isdecimal():
        name = dict(enumerate(names, 1)).get(int(asked))
    if name is None:
        raise InputError(
            f"{inputs.place(key)}: no variable or band is named {asked or quantity!r}. "
            f"Set {key}.variable to one of: {', '.join(names)}"
        )
    from mpiglacier.prepare.gis.rasters import dated

    return [dated(layer, inputs.config.get(key).file) for layer in parts[name].layers()]


def _choose_layer(inputs: Inputs, key: str, layers: list[Layer]) -> Layer:
    years = [decimal_year(layer.date) if layer.date else math.nan for layer in layers]
    return layers[choose_date(inputs, key, np.array(years))]


def choose_date(inputs: Inputs, key: str, years: Array) -> int:
    """The only one of some dated things, or the one of the key's date, or of the start."""
    date, time = inputs.config.get(key).date, inputs.config.time
    if years.size == 1 and (date is None or np.isnan(years[0])):
        return 0
    wanted = decimal_year(time.start if date is None else date)
    if (found := np.flatnonzero(abs(years - wanted) * DAYS_PER_YEAR < 0.9)).size:
        return int(found[0])
    known = np.unique(years[np.isfinite(years)])
    listed = ", ".join(map(time.calendar.name, known[:8])) + ", ..." * (known.size > 8)
    remedy = f"Set {key}.date to one of {listed}" if listed else "None has a readable date"
    raise InputError(f"{inputs.place(key)} has nothing for {time.calendar.name(wanted)}. {remedy}")


def _to_file(inputs: Inputs, key: str, layer: Layer, points: Array) -> Array:
    """Points of the grid, on a file's own map."""
    from mpiglacier.prepare.gis.line import reproject
    from mpiglacier.prepare.gis.request import is_on_earth

    own, theirs = projection(inputs), projection(inputs, key) or layer.crs
    if own is None or theirs is None or not is_on_earth(theirs) or own == theirs:
        return points
    moved = reproject(points, own, theirs)
    if theirs.is_geographic and layer.grid.east.max() > 180:
        moved[:, 0] %= 360
    return moved


def _resample(inputs: Inputs, key: str, layer: Layer, quantity: str, nodes: bool) -> Sampled:
    from mpiglacier.prepare.gis.rasters import sound_footprint

    grid, axes = inputs.config.grid.cells, (layer.grid.east, layer.grid.north)
    pixel = np.array([np.ptp(axis) / (axis.size - 1) if axis.size > 1 else np.inf for axis in axes])
    centres, box = grid.points(nodes), grid.points(nodes=True)[[0, -1], [0, -1]]
    cross = _to_file(inputs, key, layer, box.mean(axis=0) + grid.dx * np.eye(3)[:, :2])
    if quantity in ("vx", "vy") and abs(np.diff(cross[[2, 0]], axis=0)[0] @ [0, 1]) > 0.02 * abs(
        cross[0, 0] - cross[2, 0]
    ):
        raise InputError(
            f"{inputs.place(key)}: its map is turned against grid.crs, so its components are not "
            "along the grid's axes. Use the file's projection for the grid"
        )
    with np.errstate(invalid="ignore"):
        pixels = np.nan_to_num(abs(cross[:2] - cross[2]) / pixel, posinf=1.0).max()
    count = max(
        min(math.ceil(pixels - 0.01), MOST_SAMPLES, math.isqrt(MOST_POINTS // grid.size)), 1
    )
    steps = ((np.arange(count) + 0.5) / count - 0.5) * grid.dx
    total, known = np.zeros((2, *centres.shape[:2]))
    low, high = np.array([[axis.min(), axis.max()] for axis in axes]).T
    for offset in np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2):
        points = _to_file(inputs, key, layer, (centres + offset).clip(*box).reshape(-1, 2))
        held = points.clip(low, high)  # The outermost pixels reach half their size further.
        footprint = sound_footprint(
            layer, np.where(abs(points - held) <= 0.501 * pixel, held, np.nan)
        )
        if quantity in ("thickness", "surface"):
            footprint = footprint.without(footprint.cells <= 0)
        values = footprint.mean(share=0.499).reshape(total.shape)
        total, known = total + np.nan_to_num(values), known + np.isfinite(values)
    if not known.any():
        raise NothingFound(_nothing_found(inputs, key, layer, low, high))
    return Sampled(total / np.where(known, known, np.nan), known / count**2)


def _nothing_found(inputs: Inputs, key: str, layer: Layer, low: Array, high: Array) -> str:
    grid, own = inputs.config.grid, projection(inputs)
    theirs, ours = (f", on {crs.name}" if crs else "" for crs in (layer.crs, own))
    return (
        f"{inputs.place(key)} has no data on the grid. It covers x = {low[0]:,.7g} to "
        f"{high[0]:,.7g} and y = {low[1]:,.7g} to {high[1]:,.7g}{theirs}, and the grid x = "
        f"{grid.x[0]:,.0f} to {grid.x[1]:,.0f} and y = {grid.y[0]:,.0f} to {grid.y[1]:,.0f}{ours}. "
        f"Check grid.x, grid.y, and the projections grid.crs and {key}.crs"
    )


def _unit(inputs: Inputs, key: str, quantity: str, layer: Layer) -> float:
    """The size of a layer's unit. Friction and softness are always in the config's units."""
    from mpiglacier.tables.units import LENGTH, RATE, parse_unit

    text: Any = inputs.config.get(key).unit or layer.unit
    if not text or quantity in ("friction", "softness"):
        return 1.0
    base = LENGTH if quantity in ("bed", "surface", "thickness") else RATE
    unit = parse_unit(text) or parse_unit(text.split()[0] if base == LENGTH else "")
    if unit is None or unit.base != base:
        usual = "m" if base == LENGTH else "m/yr"
        raise InputError(
            f"{inputs.place(key)}: its unit, {text!r}, is not like {usual}. "
            f'Set {key}.unit = "{usual}", or whatever is right'
        )
    return float(unit.size)
