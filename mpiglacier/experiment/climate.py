"""What the ocean and the runoff do to a marine front, as a table in time for any model.

    retreat   κ Δ(Q^0.4 TF), where Q is the summer's runoff, as a 20-year mean (Slater et al. 2019)
    melt      (3e-4 h q^0.39 + 0.15) TF^1.18 m/day, where q = Q / area (Rignot et al. 2016)

The melt is kept as two terms, plume h / area^0.39 + ambient, so that a kernel can add its own
depth h and submerged area. Both are integrated in time, so that a step gets their exact mean.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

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

LONG_GAP = 5.0
"""A gap of this many years, and this many times a table's usual step, is warned of."""

YEAR, SHIFT, PLUME, AMBIENT = range(4)
"""The rows of a kernel's table: the front's shift in m, and the integrals of the melt's terms."""


class Climate(NamedTuple):
    """Some whole years. Beyond them the shift stays, and the first or the last year repeats."""

    edges: Array  # of those years
    shift: Array  # of the front at each edge, in m
    melt: Array  # by term, year and month

    def scaled(self, sensitivity: float, melt_factor: float) -> Climate:
        return Climate(self.edges, sensitivity * self.shift, melt_factor * self.melt)

    def shift_at(self, year: float) -> float:
        return float(np.interp(year, self.edges, self.shift))

    def usual_melt(self, year: float) -> Array:
        """By term and month: the mean of the 20 years about a time."""
        middles = self.edges[:-1] + 0.5
        nearest = np.clip(year, middles[0], middles[-1])
        weights = np.clip(WINDOW / 2 + 0.5 - abs(middles - nearest), 0, 1)
        return np.average(self.melt, axis=1, weights=weights)

    def table(self, span: tuple[float, float], shift: float = 0.0, melt: Any = 0.0) -> Array:
        """For a kernel, by month, with a constant shift and a usual melt added."""
        years = np.arange(math.floor(span[0]), math.floor(span[1]) + 1)
        own = self.melt[:, np.clip(years - int(self.edges[0]), 0, self.melt.shape[1] - 1)]
        rates = (own.swapaxes(0, 1) + melt).swapaxes(0, 1).reshape(2, -1)
        times = years[0] + np.arange(rates.shape[1] + 1) / 12
        totals = np.pad(np.cumsum(rates / 12, axis=1), ((0, 0), (1, 0)))
        return np.array([times, np.interp(times, self.edges, self.shift) + shift, *totals])


NO_CLIMATE = Climate(np.arange(2.0), np.zeros(2), np.zeros((2, 1, 12)))
NO_TABLE = np.zeros((4, 1))


class Response(NamedTuple):
    """One member's climate, before and after its own κ and its own factor on the melt."""

    unit: Climate
    sensitivity: float
    melt_factor: float

    @property
    def own(self) -> Climate:
        return self.unit.scaled(self.sensitivity, self.melt_factor)

    @property
    def acts(self) -> bool:
        return bool(self.unit.shift.any() or self.unit.melt.any())

    def table(self, span: tuple[float, float]) -> Array:
        return self.own.table(span) if self.acts else NO_TABLE

    def table_after(
        self, earlier: Response, year: float, span: tuple[float, float], keep_shift: bool
    ) -> Array:
        """A scenario's table. It goes on from the earlier climate, so only its changes count.

        Each month's own mean is taken off the melt. The year's mean would leave every summer's melt
        in, where a law has no calving that the winter could lessen.
        """
        if not (self.acts or earlier.acts):
            return NO_TABLE
        shift = earlier.own.shift_at(year) * keep_shift - self.own.shift_at(year)
        # A new factor on a melt that was acting already acts in full.
        factor = earlier.melt_factor if earlier.unit.melt.any() else self.melt_factor
        melt = earlier.own.usual_melt(year) - self.unit.scaled(0.0, factor).usual_melt(year)
        return self.own.table(span, shift, melt)


def member_response(climate: Climate, values: dict[str, Array], seed: int, member: int) -> Response:
    """`values` holds the member's own keys of `[climate]`, with NaN for a κ that is not given."""
    given, factor = (
        values[f"climate.{key}"].item() for key in ("retreat_sensitivity", "melt_factor")
    )
    sensitivity = retreat_sensitivity(given, seed, member) if climate.shift.any() else 0.0
    return Response(climate, sensitivity, factor)


def retreat_sensitivity(given: float, seed: int, member: int) -> float:
    """A member's κ, unless one is given. Steps of the golden ratio space any count evenly."""
    if not math.isnan(given):
        return given
    first = random_stream(seed, "climate.retreat_sensitivity", 0).uniform()
    share = 0.5 if member == TRUTH else (first + member * (math.sqrt(5) - 1) / 2) % 1
    return float(np.interp(share, SHARES, SENSITIVITIES))


def read_climate(inputs: Inputs) -> Climate:
    keys = inputs.config.climate
    if not keys.runoff:
        return NO_CLIMATE
    warmth, runoff = (_read(inputs, quantity) for quantity in POSSIBLE)
    spans = [np.floor(times[[0, -1]]) for times, _ in (warmth, runoff) if times.size > 1]
    first, last = np.transpose(spans or [np.zeros(2)])
    edges = np.arange(min(first.max(), last.min()), last.min() + 2)
    if keys.response == "melt":
        return Climate(edges, np.zeros(edges.size), _melt(edges[:-1], warmth, runoff))
    index = _retreat_index(edges, warmth, runoff)
    shift = index - np.interp(inputs.config.time.span[0], edges, index)
    return Climate(edges, shift, np.zeros((2, edges.size - 1, 12)))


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
    steps = np.diff(times)
    if steps.size and steps.max() > LONG_GAP * max(np.median(steps), 1.0):
        gap = " to ".join(map(name, times[steps.argmax() :][:2]))
        inputs.warnings.append(f"{inputs.place(key)} has no value from {gap}, and is linear there")
    if np.median(values) < 0:
        inputs.warnings.append(
            f"{inputs.place(key)} is mostly negative, which counts as 0. It must not be an anomaly"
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


def _retreat_index(edges: Array, warmth: Points, runoff: Points) -> Array:
    """The 20-year mean of Q^0.4 TF, at the edges of some years."""
    years = edges[:-1]
    product = _yearly(years, runoff, SUMMER) ** 0.4 * _yearly(years, warmth, (0.0, 1.0))
    total = np.append(0.0, np.cumsum(product))
    low, high = (np.clip(edges + side * WINDOW / 2, edges[0], edges[-1]) for side in (-1, 1))
    return (np.interp(high, edges, total) - np.interp(low, edges, total)) / (high - low)


def _melt(years: Array, warmth: Points, runoff: Points) -> Array:
    """The two terms in m/yr, by year and month. Each month is the mean of ten samples."""
    share = (np.arange(120) + 0.5) / 120

    def sampled(series: Points, season: Array) -> Array:
        if _is_yearly(series[0]):
            return np.outer(_yearly(years, series, (0.0, 1.0)), season)
        return np.interp(years[:, None] + share, *series)

    TF, Q = sampled(warmth, share > 0), sampled(runoff, (share > 5 / 12) & (share < 8 / 12))
    terms = np.array([3e-4 * (86_400 * Q) ** PLUME_POWER, np.full(Q.shape, 0.15)])
    return (DAYS_PER_YEAR * TF**1.18 * terms).reshape(2, years.size, 12, -1).mean(axis=3)
