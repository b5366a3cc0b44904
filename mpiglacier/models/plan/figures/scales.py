"""How values become colours. A few outliers do not set a scale."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from mpiglacier.units import Array

# The fastest ice is the palest, so that the fronts show up on it.
SPEED = ListedColormap(colormaps["magma"](np.linspace(0.12, 1, 256)))


class Scale(NamedTuple):
    label: str
    colours: Colormap
    low: float
    high: float
    logarithmic: bool = False

    @property
    def norm(self) -> Normalize:
        return (LogNorm if self.logarithmic else Normalize)(self.low, self.high)

    @property
    def ticks(self) -> list[float]:
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(self.low, self.high)
        if self.logarithmic and self.high > 3 * self.low:
            steps = [1, 2, 5] if self.high < 200 * self.low else [1]
            ticks = np.outer(10.0 ** np.arange(-30, 30), steps).ravel().tolist()
        return [round(float(t), 30) + 0.0 for t in ticks if self.low <= t <= self.high]


def of_speed(values: Array) -> Scale:
    """For speeds in m/yr."""
    return from_zero("Speed (m/yr)", values, SPEED, 99.8)


def from_zero(
    label: str, values: Array, colours: Colormap = colormaps["Purples"], percentile: float = 99
) -> Scale:
    return Scale(label, colours, 0.0, _percentile(values, percentile) or 1.0)


def about_zero(label: str, values: Array) -> Scale:
    """Red is less, and blue is more."""
    most = _percentile(abs(values), 99.5) or 1.0
    return Scale(label, colormaps["RdBu"], -most, most)


def about_one(label: str, values: Array) -> Scale:
    most = max(np.exp(_percentile(abs(np.log(values)), 99)), 1.05)
    return Scale(label, colormaps["RdBu"], 1 / most, most, logarithmic=True)


def over_the_range(label: str, values: Array, name: str = "viridis") -> Scale:
    """It is logarithmic if the values are positive, and span more than a factor of 20."""
    low, high = _percentile(values, 1), _percentile(values, 99)
    if np.isclose(low, high, atol=0):
        low, high = low - (margin := 0.1 * abs(low) or 1.0), high + margin
    return Scale(label, colormaps[name], low, high, logarithmic=0 < 20 * low < high)


def _percentile(values: Array, percentile: float) -> float:
    known = values[np.isfinite(values)]
    return float(np.percentile(known, percentile)) if known.size else 0.0
