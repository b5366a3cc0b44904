"""These are the quantities that a table can hold, with their usual names, units and sizes."""

import math
from typing import NamedTuple

from mpiglacier.tables.units import DISCHARGE, FRICTION, LENGTH, RATE, RATIO, RUNOFF, WARMTH


class Quantity(NamedTuple):
    """A quantity has column names, in order of preference, and the unit that the model uses.

    The largest magnitude in a table usually lies within `likely`.
    """

    names: tuple[str, ...]
    unit: str
    likely: tuple[float, float] = (0, math.inf)
    can_be_minus_999: bool = False
    kindred: tuple[str, ...] = ()  # names of like quantities, which serve only if there is no other


def _names(listed: str) -> tuple[str, ...]:
    return tuple(name.replace("_", "") for name in listed.split())


def _joined(firsts: str, seconds: str) -> tuple[str, ...]:
    """Join each of some names to each of others. A lone _ stands for nothing."""
    return tuple(first + second for first in _names(firsts) for second in _names(seconds))


_HEIGHT = "elevation elev height altitude z value"
_ALONG = "distance dist distance_along_flowline distance_along_centreline distance_along_centerline"
_SPEED = "speed velocity surface_speed surface_velocity ice_speed ice_velocity"
_MELT = "melt melt_rate basal_melt basal_melt_rate surface_melt"
_FRONTAL_MELT = "frontal_melt frontal_melt_rate front_melt terminus_melt"
_CALVING = "calving calving_rate"


def _rate(names: str) -> Quantity:
    kindred = _names(f"{_MELT} submarine_melt {_FRONTAL_MELT} {_CALVING}")
    return Quantity(_names(f"{names} rate value"), RATE, (0, 5e4), kindred=kindred)


# A distance is preferred to x, which beside it is usually a map coordinate.
X = Quantity(
    _names(f"{_ALONG} flowline_distance along_flow_distance chainage x position"),
    LENGTH,
    (1000, 3e6),
    can_be_minus_999=True,
)

QUANTITIES = {
    "bed": Quantity(
        _names(f"bed bed_elevation bed_elev bed_height bedrock bed_topography topg zb b {_HEIGHT}"),
        LENGTH,
        (5, 9000),
        can_be_minus_999=True,
    ),
    "width": Quantity(
        _names("width glacier_width fjord_width channel_width w value"), LENGTH, (100, 5e5)
    ),
    "surface": Quantity(
        _names(f"surface surface_elevation surface_elev surface_height surf usurf zs {_HEIGHT}")
        + _joined("h height elevation elev surface z", "msl asl above_sea_level")
        + _names("orthometric_height h_li h_mean h_corr hae")
        + _joined("h height elevation elev surface z", "wgs84 ellipsoid above_ellipsoid ell")
        + _joined("ellipsoid ellipsoidal wgs84 wgs84_ellipsoid", "height elevation")
        + _names("dem"),
        LENGTH,
        (5, 9000),
    ),
    "terminus": X._replace(
        names=_names(
            "terminus terminus_position terminus_x front front_position front_x calving_front "
            f"position {_ALONG} x value"
        )
    ),
    "speed": Quantity(_names(f"{_SPEED} inflow_speed vel vv v u value"), RATE, (50, 5e4)),
    "inflow_speed": Quantity(
        _names(f"inflow_speed inflow_velocity inflow {_SPEED} vel vv v u value"), RATE, (50, 5e4)
    ),
    "discharge": Quantity(
        _names("discharge ice_discharge solid_ice_discharge ice_flux flux d value"),
        DISCHARGE,
        (0, 300),
    ),
    "melt": _rate(f"{_MELT} submarine_melt"),
    "frontal_melt": _rate(f"{_FRONTAL_MELT} submarine_melt"),
    "calving_rate": _rate(_CALVING),
    "friction": Quantity(
        _names("friction friction_coefficient basal_friction coefficient c value"), FRICTION
    ),
    "front_stress": Quantity(_names("front_stress front_stress_factor c_f value"), RATIO, (0, 100)),
    "friction_factor": Quantity(_names("friction_factor factor friction value"), RATIO, (0, 100)),
    "thermal_forcing": Quantity(
        _joined("thermal_forcing ocean_thermal_forcing tf", "_ c k degc celsius kelvin")
        + _names("value"),
        WARMTH,
    ),
    "runoff": Quantity(
        _names("runoff summer_runoff jja_runoff runoff_jja subglacial_discharge q value"), RUNOFF
    ),
}

DATE = _names("date date_time timestamp mid_date acquisition_date observation_date datum dato")
DECIMAL_YEAR = _names("decimal_year dec_year year_decimal decimal_date fractional_year")
YEAR = _names("year years yr yyyy")
MONTH = _names("month mon mo")
DAY = _names("day dd day_of_month")
DAY_OF_YEAR = _names("day_of_year doy")
TIME = _names("time t time_yr time_year time_years time_a t_yr time_d time_day time_days t_days")
DAY_NUMBER = _names("datenum matlab excel mjd modified_julian_date") + _joined(
    "matlab excel serial", "date datenum date_number day days time serial serial_date"
)
OTHER_COUNT = _names("delta_time unix_time posix_time ordinal jd julian_date julian_day")
ANY_TIME = DATE + DECIMAL_YEAR + YEAR + TIME + DAY_NUMBER + OTHER_COUNT
SIGMA = _names("sigma σ std stdev std_dev sd standard_deviation uncertainty unc error err")

SPAN = _joined(
    "span date_dt dt time_span time_separation separation temporal_baseline baseline interval",
    "days _ day d yr years",
)
"""The time between the two images of a pair. Only speeds go by any name but the first."""

_ENDS = "start end, begin end, from to, first last, first second, 1 2, img1 img2, ref sec"
PAIRS = [
    _names(f"{form.format(first)} {form.format(second)}")
    for first, second in map(str.split, f"{_ENDS}, reference secondary".split(","))
    for form in ("date{}", "{}date", "acquisition_date{}", "time{}", "{}time", "t{}", "{}")
]
"""The dates of the two images."""

_DEGREES = "_ dd decimal wgs84 e w n s east west north south"
DEGREES = _joined("longitude lon long lng", _DEGREES), _joined("latitude lat", _DEGREES)
EASTING_NORTHING = tuple(
    _names(f"{long}ing {long} utm_{long}ing utm_{long[0]}")
    + _joined(axis, "utm ps psn proj map coord 3413 3031 epsg3413 epsg3031")
    + _joined("utm ps proj map point", axis)
    for long, axis in (("east", "x"), ("north", "y"))
)
POLAR = 55
"""Columns named x and y are taken for degrees if y lies between this latitude and a pole."""
COMPONENTS = _names("vx v_east"), _names("vy v_north")
RADAR = _names("elevation elev altitude aircraft_elevation"), ("surface",), ("bottom",)
"""A radar sounder's own height, and its ranges down to the ice's surface and to its bottom."""
GEOID = _names("geoid_h geoid geoid_height geoid_undulation")
QUALITY = _names("atl06_quality_summary quality_summary")

KNOWN_NAMES = frozenset(X.names + DATE + DECIMAL_YEAR + YEAR + MONTH + DAY + TIME + SIGMA).union(
    *(quantity.names for quantity in QUANTITIES.values())
)


def sigma_names(value_names: tuple[str, ...]) -> tuple[str, ...]:
    """List the names of a quantity's σ: `bed_sigma` or `sigma_bed`, and then plain `sigma`."""
    joined = ((name + sigma, sigma + name) for name in value_names for sigma in SIGMA)
    return tuple(name for pair in joined for name in pair) + SIGMA
