"""This module reads the bed from a raster or from a table, in metres above sea level."""

import numpy as np

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis import heights
from mpiglacier.prepare.gis.bed_table import tabled_bed
from mpiglacier.prepare.gis.grid import Layer
from mpiglacier.prepare.gis.line import Line
from mpiglacier.prepare.gis.profile import Profile
from mpiglacier.prepare.gis.rasters import Sampler
from mpiglacier.units import Array

# Zeros with the bed this far from sea level on both sides are a gap, and not a shore.
FAR_FROM_ZERO = 50.0


def read_bed(sampler: Sampler, drawn: Line) -> Profile:
    """Read the bed from its first known point to its last, drawn straight across any gap.

    `drawn` is the centreline as the user gave it, along which a table measures its distances.
    """
    profile = tabled_bed(sampler, drawn) if sampler.request.bed_is_table else _from_raster(sampler)
    bed = profile.known()
    if len(bed.x) < 2:
        raise InputError(
            f"{bed.source}: there is no data along the centreline. "
            "Check that it covers this glacier, and that both projections are right (--crs)."
        )
    x = profile.x[(profile.x >= bed.x[0]) & (profile.x <= bed.x[-1])]
    if len(gaps := np.setdiff1d(x, bed.x)):
        sampler.request.warn(
            f"{bed.source}: {len(gaps)} points between x = {gaps[0]:.0f} and {gaps[-1]:.0f} m "
            "have no data. The bed was drawn straight across them."
        )
    return Profile(bed.source, None, x, bed.at(x))


def _from_raster(sampler: Sampler) -> Profile:
    sample, *others = sampler.sample(sampler.request.bed, "bed")
    layer, footprint = sample.layer, sample.footprint
    if others:
        raise InputError(f"{layer.name}: there are several beds. Choose one with FILE@DATE.")
    bed, zero = footprint.mean() * heights.metres(layer), footprint.touches(footprint.cells == 0)
    for first, stop in np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2):
        sides = bed[[row for row in (first - 1, stop) if 0 <= row < len(bed)]]
        if (abs(bed[first:stop]) < 1).any() and (abs(sides) > FAR_FROM_ZERO).any():
            sampler.request.warn(f"{layer.name}: heights of exactly zero were taken for gaps.")
            bed[first:stop] = np.nan
    return sample.profile(bed - datum_of_bed(sampler, layer))


def datum_of_bed(sampler: Sampler, layer: Layer) -> Array | float:
    """Return the height of sea level above the level that the bed is measured from."""
    if layer.datum == "ellipsoid":
        return heights.to_sea_level(sampler, layer.name, "its file says")
    if layer.datum is None and "ellipsoid" in sampler.request.bed.path.name.lower():
        return heights.to_sea_level(sampler, layer.name, "its name shows")
    return 0.0
