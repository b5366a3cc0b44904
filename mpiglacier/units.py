"""Metres, years and pascals, everywhere.

Glaciers move kilometres in a year, so in these units speeds, strain rates and steps all lie
within a few orders of magnitude of one. Other units are converted where files are read.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

DAYS_PER_YEAR = 365.0
"""For rates. A date becomes a decimal year by the true calendar."""

SECONDS_PER_YEAR = 31_556_926.0

KG_PER_GT = 1e12

FRESH_WATER = 1000.0
"""kg/m³."""

REFERENCE_PRESSURE = 1e6
"""Pa. Budd's law is scaled by it, so that C has one unit under every law."""

LEAST_SPEED = 1e-3
"""m/yr. Keeps |u|^(β-1) finite."""

Points = tuple[Array, Array]
"""Places or times in increasing order, and the values at them."""
