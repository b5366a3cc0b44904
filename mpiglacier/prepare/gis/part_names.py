"""This module tells what a raster's variables and bands hold, by their own names and by CF's."""

import re

from mpiglacier.prepare.gis.grid import Parts
from mpiglacier.tables.units import words

_NAMES = {
    "bed": "bed topg bedrock bed_topography bed_elevation bedrock_altitude",
    "surface": "surface usurf surface_topography surface_elevation elevation dem surface_altitude "
    "surface_height orog height_above_reference_ellipsoid",
    "thickness": "thickness thk ice_thickness lithk land_ice_thickness",
    "friction": "friction friction_coefficient",
    "softness": "softness rate_factor",
    "melt": "melt melt_rate",
    "geoid": "geoid geoid_height geoid_height_above_reference_ellipsoid",
    "firn": "firn firn_air firn_air_content fac firnair",
    "speed": "v vv speed velocity land_ice_surface_velocity_magnitude land_ice_surface_velocity",
    "vx": "vx land_ice_surface_x_velocity",
    "vy": "vy land_ice_surface_y_velocity",
}
_VELOCITY = "(?:[uv]|vel(?:o|ocity|surf)?|speed)"
_DIRECTIONS = {
    "vx": "(?:x|e|ew|east(?:ing|ward)?|zonal|u(?=vel))",
    "vy": "(?:y|n|ns|north(?:ing|ward)?|meridional|v(?=vel))",
    "vz": "(?:z|up(?:ward)?|vertical(?! mean)|los|range|azimuth)",
}
_ERRORS = re.compile(
    r"\b(?:v[xyv]?)?(?:err(?:ors?|[xy]|bed)?|e[xy]|sigma|st?d(?:d?ev|[xy])?|standard deviation"
    r"|unc(?:ert\w*)?|rmse?|mad|count|cnt)\b(?! (?:corrected|filtered|free|masked|weighted))"
)


def is_error(*names: str) -> bool:
    """Say whether a name is that of a quantity's errors, or of the count of its measurements."""
    return bool(_ERRORS.search(" ".join(words(" ".join(names)))))


def direction(*names: str) -> str | None:
    """Return "vx", "vy" or "vz" for the first name that is that of a velocity's component."""
    for name in (" ".join(words(name)) for name in names):
        for axis, way in _DIRECTIONS.items():
            first = rf"{way} ?(?:(?:land|ice|surface|component|of|the) )*{_VELOCITY}"
            if re.search(rf"\b(?:{first}|{_VELOCITY} ?(?:in |the |surf\w* )*{way})\b", name):
                return axis
    return None


def find_part(quantity: str, parts: Parts) -> str | None:
    """Name the part that holds a quantity, if just one does. A band goes by its own label."""
    sound = {name: part for name, part in parts.items() if not is_error(name, part.label())}
    own = {name: name.rpartition(".")[2].lower() for name in sound}
    axes = {name: direction(name, part.label()) for name, part in sound.items()}
    if {"u", "v"} <= set(own.values()):
        axes |= {name: {"u": "vx", "v": "vy"}.get(own[name], axes[name]) for name in sound}
    usable = [name for name in sound if quantity != "speed" or not axes[name]]
    usual = _NAMES[quantity].split()
    choices = [[name for name in usable if own[name] == word] for word in usual]
    choices += [[name for name in usable if sound[name].label() == word] for word in usual]
    choices += [[name for name in usable if axes[name] == quantity and "bas" not in name.lower()]]
    # Altimeters call the surface h, but beside a bed it may be a model's thickness.
    if quantity == "surface" and "h" in sound and not find_part("bed", parts):
        choices += [["h"]] * ("thick" not in str(sound["h"].about).lower())
    return next((names[0] for names in choices if len(names) == 1), None)
