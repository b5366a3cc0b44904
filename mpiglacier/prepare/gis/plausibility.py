"""This module keeps out what cannot be the glacier: maps of errors, and impossible values."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.file_spec import FileSpec
from mpiglacier.prepare.gis.part_names import is_error
from mpiglacier.prepare.gis.profile import Profile
from mpiglacier.prepare.gis.rasters import open_raster
from mpiglacier.prepare.gis.request import Request

# Two maps of one date are doubtful if they differ by the first factor, and absurd by the second.
_DOUBTFUL, _ABSURD = 1.5, 5.0
# Over bare rock, the errors of a bed and a surface may put the bed this many metres too high.
_BED_ERROR = 50.0


def without_errors(specs: Sequence[FileSpec], request: Request) -> list[FileSpec]:
    """Drop the rasters of errors that come with a product, and that a wildcard may have matched."""
    kept, fault = [], "this is named as a map of errors or counts"
    for spec in specs:
        with open_raster(spec.path) as parts:
            labelled = all(is_error(name, part.label()) for name, part in parts.items())
        if spec.part or not (labelled or (len(parts) == 1 and is_error(spec.path.stem))):
            kept.append(spec)
        else:
            request.warn(f"{spec}: {fault}, so it was left out. Write FILE:1 to read it.")
    if specs and not kept:
        raise InputError(f"{specs[0]}: {fault}. If it holds the values themselves, write FILE:1.")
    return kept


def check_thickness(bed: Profile, surface: Profile, request: Request) -> None:
    """Refuse a bed that leaves no room for ice under most of a surface, and warn of less."""
    surface = surface.where((surface.x >= bed.x[0]) & (surface.x <= bed.x[-1]))
    if not len(excess := bed.at(surface.x) - surface.value):
        return
    fault = (
        f"{bed.source}: the bed lies at or above the surface of {surface.source}, by up to "
        f"{excess.max():,.0f} m at x = {surface.x[excess.argmax()]:,.0f} m. Check that each is a "
        "height, and not a depth, a thickness or a radar's range. FILE:NAME chooses another."
    )
    if np.mean(excess > -1) > 0.75:
        raise InputError(fault)
    if excess.max() > _BED_ERROR:
        request.warn(fault)


def check_overlaps(tiles: list[Profile], request: Request) -> None:
    """Compare the profiles of one date. A series may hold a bad map, so it is never refused."""
    for one, other in combinations(tiles, 2):
        _, here, there = np.intersect1d(one.x, other.x, return_indices=True)
        low, high = np.sort([one.value[here], other.value[there]], axis=0)
        if len(here) and (ratio := np.median(high / np.maximum(low, 1e-9))) > _DOUBTFUL:
            both = f"{one.source} and {other.source} are both of {one.date}"
            fault = f"{both}, but differ by a factor of {ratio:.3g}. One may hold errors"
            if ratio > _ABSURD and one.source != other.source:
                raise InputError(f"{fault}. Leave it out, or date it with FILE@DATE.")
            request.warn(f"{fault}. They were averaged.")
