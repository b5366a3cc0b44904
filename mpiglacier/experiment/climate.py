"""What the ocean and the runoff do to a marine front, as a table in time for any model.

    retreat   κ Δ(Q^0.4 TF), where Q is the summer's runoff, as a 20-year mean (Slater et al. 2019)
    melt      (3e-4 h q^0.39 + 0.15) TF^1.18 m/day, where q = Q / area (Rignot et al. 2016)

The melt is kept as two terms, plume h / area^0.39 + ambient, so that a kernel can add its own
depth h and submerged area. Both are integrated in time, so that a step gets their exact mean.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpiglacier.errors import InputError
from mpiglacier.experiment.random_streams import TRUTH, random_stream
from mpiglacier.units import DAYS_PER_YEAR, Array, Points

if TYPE_CHECKING:
    from mpiglacier.experiment.inputs import Inputs

SHARES = (0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975)
SENSITIVITIES = (-1540.0, -965.0, -716.0, -370.0, -165.0, -60.0, -6.0, 6.0, 75.0)
"""Those quantiles of κ over 191 of Greenland's glaciers. No member is drawn beyond the ends."""

WINDOW = 20.0
"""Years, centred. It is cut short at a table's ends."""

SUMMER = (0.4136, 0.665)
"""The fractions of a year between which a date is in June, July or August."""

PLUME_POWER = 0.39

POSSIBLE = {
    "thermal_forcing": (-5.0, 30.0, "K above the freezing point, and not a temperature"),
    "runoff": (-1e3, 1e5, "m³/s, and not a volume"),
}
"""Values outside these ranges are in another unit."""

YEAR, SHIFT, PLUME, AMBIENT = range(4)
"""The rows of a table: the front's shift in m, and the integrals of the melt's two terms."""

NO_CLIMATE = np.zeros((4, 1))


class Climate(NamedTuple):
    unit_table: Array = NO_CLIMATE  # for a κ and a factor of 1

    def table(self, sensitivity: float, melt_factor: float) -> Array:
        """One member's table. It is linear between its times, and spans any run."""
        if self.unit_table.shape == NO_CLIMATE.shape:
            return self.unit_table
        return self.unit_table * np.array([[1.0], [sensitivity], [melt_factor], [melt_factor]])


def retreat_sensitivity(given: float, seed: int, member: int) -> float:
    """A member's κ, unless one is given. Steps of the golden ratio space any count evenly."""
    if not math.isnan(given):
        return given
    first = random_stream(seed, "climate.retreat_sensitivity", 0).uniform()
    share = 0.5 if member == TRUTH else (first + member * (math.sqrt(5) - 1) / 2) % 1
    return float(np.interp(share, SHARES, SENSITIVITIES))


def branched(table: Array, earlier: Array, year: float) -> Array:
    """A scenario's table, made to go on from an earlier one, so that only its changes count."""
    if table.shape == NO_CLIMATE.shape:
        if earlier.shape == NO_CLIMATE.shape:
            return table
        table = _padded(np.array([[year, year + 1], *np.zeros((3, 2))]))
    shift, *melt = _present(earlier, year) - _present(table, year)
    since = table[YEAR] - year
    return table + np.array([0 * since, shift + 0 * since, *np.outer(melt, since)])


def _present(table: Array, year: float) -> Array:
    """The shift at a time, and the 20-year means of the melt's terms."""
    if table.shape == NO_CLIMATE.shape:
        return np.zeros(3)
    times, first, last = table[YEAR], table[YEAR, 1], table[YEAR, -2]
    window = np.clip([year - WINDOW / 2, year + WINDOW / 2], [first, first + 1], [last - 1, last])
    melt = [np.diff(np.interp(window, times, row)) / np.diff(window) for row in table[PLUME:]]
    return np.append(np.interp(year, times, table[SHIFT]), melt)


def read_climate(inputs: Inputs) -> Climate:
    keys = inputs.config.climate
    if not keys.runoff:
        return Climate()
    warmth, runoff = (_read(inputs, quantity) for quantity in POSSIBLE)
    spans = [np.floor(times[[0, -1]]) for times, _ in (warmth, runoff) if times.size > 1]
    first, last = np.transpose(spans or [np.floor(inputs.span[:1] * 2)])
    years = np.arange(min(first.max(), last.min()), last.min() + 1)
    if keys.response == "melt":
        return Climate(_padded(_melt(years, warmth, runoff)))
    table = _padded(_retreat(years, warmth, runoff))
    table[SHIFT] -= np.interp(inputs.config.time.span[0], table[YEAR], table[SHIFT])
    return Climate(table)


def _read(inputs: Inputs, quantity: str) -> Points:
    key, (low, high, unit) = f"climate.{quantity}", POSSIBLE[quantity]
    times, values = inputs.dated_points(key, quantity)
    (start, end), name = inputs.span, inputs.config.time.calendar.name
    if (wrong := values[(values < low) | (values > high)]).size:
        raise InputError(
            f"{inputs.place(key)} reaches {wrong[abs(wrong).argmax()]:g}, so it is in the wrong "
            f"unit. It must be in {unit}"
        )
    dated = times.size > 1 or inputs.config.get(key).file
    if dated and (times[0] > start + 1 or times[-1] < end - 1):
        raise InputError(
            f"{inputs.place(key)} runs from {name(times[0])} to {name(times[-1])}, but must cover "
            f"{name(start)} to {name(end)} to within a year"
        )
    return times, np.maximum(values, 0.0)


def _is_yearly(times: Array) -> bool:
    return times.size > 1 and np.median(np.diff(times)) > 0.9


def _yearly(years: Array, series: Points, season: tuple[float, float]) -> Array:
    """The mean over a season of each year. One that lacks half of it follows its neighbours."""
    times, values = series
    if _is_yearly(times) or times.size == 1:
        is_sparse = times.size > 1 and np.median(np.diff(times)) > 1.5
        return np.interp(years, times - 0.5 if is_sparse else times // 1, values)
    inside = (season[0] <= times % 1) & (times % 1 < season[1])
    if not inside.any():
        return np.interp(years + np.mean(season), times, values)
    known, index, counts = np.unique(times[inside] // 1, return_inverse=True, return_counts=True)
    means, whole = np.bincount(index, values[inside]) / counts, counts > np.median(counts) / 2
    return np.interp(years, known[whole], means[whole])


def _retreat(years: Array, warmth: Points, runoff: Points) -> Array:
    product = _yearly(years, runoff, SUMMER) ** 0.4 * _yearly(years, warmth, (0.0, 1.0))
    edges, total = np.append(years, years[-1] + 1), np.append(0.0, np.cumsum(product))
    low, high = (np.clip(edges + side * WINDOW / 2, edges[0], edges[-1]) for side in (-1, 1))
    mean = (np.interp(high, edges, total) - np.interp(low, edges, total)) / (high - low)
    return np.array([edges, mean, 0 * edges, 0 * edges])


def _melt(years: Array, warmth: Points, runoff: Points) -> Array:
    """By months, each of which is the mean of ten samples."""
    share = (np.arange(120) + 0.5) / 120
    TF, Q = (
        np.outer(_yearly(years, series, (0.0, 1.0)), season)
        if _is_yearly(series[0])
        else np.interp(years[:, None] + share, *series)
        for series, season in ((warmth, share > 0), (runoff, (share > 5 / 12) & (share < 8 / 12)))
    )
    terms = DAYS_PER_YEAR * TF**1.18 * [3e-4 * (86_400 * Q) ** PLUME_POWER, 0.15 + 0 * Q]
    totals = np.pad(np.cumsum(terms.reshape(2, -1), axis=1)[:, 9::10] / 120, ((0, 0), (1, 0)))
    edges = years[0] + np.arange(totals.shape[1]) / 12
    return np.array([edges, 0 * edges, *totals])


def _padded(table: Array) -> Array:
    """Add a point beyond each end. The shift stays, and the melt keeps its last year's mean."""
    times, ends = table[YEAR], []
    for end, inward, reach in ((0, 1.0, -2.0), (-1, -1.0, 1e7)):
        nearby = np.array([np.interp(times[end] + inward, times, row) for row in table])
        rates = (nearby - table[:, end]) / inward * [1, 0, 1, 1]
        ends.append(table[:, end] + reach * rates)
    return np.column_stack([ends[0], table, ends[1]])
