"""The values of the config's physical keys, for one member or with nothing spread."""

from typing import Annotated, NamedTuple, get_origin, get_type_hints

import numpy as np

from mpiglacier.models.flowline.ice.channels import Channel
from mpiglacier.units import Array


class Settings(NamedTuple):
    """Each array's last axis broadcasts along x. A series has an axis of time before that."""

    ice_density: Annotated[Array, "constants.ice_density"]
    water_density: Annotated[Array, "constants.water_density"]
    gravity: Annotated[Array, "constants.gravity"]
    bed: Annotated[Array, "glacier.bed"]
    quartic_height: Annotated[Array, "glacier.surface.height"]
    quartic_length: Annotated[Array, "glacier.surface.length"]
    surface_shift: Annotated[Array, "glacier.surface_shift"]
    terminus: Annotated[Array, "glacier.terminus"]  # NaN, like any key that is not set
    width: Annotated[Array, "glacier.width"]
    min_thickness: Annotated[Array, "glacier.min_thickness"]
    inflow_speed: Annotated[Array, "flow.inflow_speed"]
    softness: Annotated[Array, "flow.softness"]
    glen_exponent: Annotated[Array, "flow.exponent"]
    front_stress: Annotated[Array, "flow.front_stress"]
    wall_drag: Annotated[Array, "flow.wall_drag"]
    friction: Annotated[Array, "friction.coefficient"]
    friction_exponent: Annotated[Array, "friction.exponent"]
    coulomb_ratio: Annotated[Array, "friction.coulomb_ratio"]
    min_pressure: Annotated[Array, "friction.min_pressure"]
    melt: Annotated[Array, "melt.rate"]
    melt_factor: Annotated[Array, "melt.factor"]
    buoyancy_height: Annotated[Array, "calving.height"]
    calving_rate: Annotated[Array, "calving.rate"]
    speed_factor: Annotated[Array, "calving.speed_factor"]
    anchor: Annotated[Array, "calving.anchor"]
    pull: Annotated[Array, "calving.pull"]
    anchor_rate: Annotated[Array, "calving.anchor_rate"]
    tensile_strength: Annotated[Array, "calving.strength"]
    frontal_melt: Annotated[Array, "calving.frontal_melt"]
    terms: Array  # the keys under `forcing`, as one record for each channel
    widening: Array = np.ones(1)  # the flux width over the given one, from `[balance]`
    flux_correction: Array = np.zeros(1)  # a false melt, from `[balance]`

    @property
    def flux_width(self) -> Array:
        return self.width * self.widening

    def value_of(self, key: str) -> Array:
        if key in FIELDS:
            return getattr(self, FIELDS[key])
        _, channel, term = key.split(".")
        return self.terms[term][[Channel[channel.upper()]]]

    def with_value(self, key: str, value: Array) -> "Settings":
        if key in FIELDS:
            return self._replace(**{FIELDS[key]: value})
        (_, channel, term), terms = key.split("."), np.copy(self.terms)
        terms[term][Channel[channel.upper()]] = value.item()
        return self._replace(terms=terms)


FIELDS = {
    hint.__metadata__[0]: name
    for name, hint in get_type_hints(Settings, include_extras=True).items()
    if get_origin(hint) is Annotated
}
"""The field of `Settings` that holds each config key."""
