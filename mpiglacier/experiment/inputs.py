"""The config's fields and series as numbers, with a record of every table that was read.

The readers of tables are slow to import, so that waits until a config names one.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mpiglacier import limits
from mpiglacier.config.curves import Curve, FieldSeries, Profile, Series
from mpiglacier.dates import decimal_year
from mpiglacier.errors import InputError
from mpiglacier.experiment.coordinates import Line, read_line
from mpiglacier.folders import data_folder
from mpiglacier.units import Array, Points

if TYPE_CHECKING:
    from mpiglacier.tables.columns import Need
    from mpiglacier.tables.places import Placer
    from mpiglacier.tables.table import Table


@dataclasses.dataclass
class Inputs:
    """Reads what a config's keys name."""

    config: Any  # a model's `Schema`
    name: str  # the config's file
    branch: float | None = None  # the time from which a scenario acts
    checksums: dict[str, str] = dataclasses.field(default_factory=dict)
    notes: dict[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)
    warnings: list[str] = dataclasses.field(default_factory=list)
    last_dates: dict[str, float] = dataclasses.field(default_factory=dict)  # of each dated input

    def with_warnings(self, more: Iterable[str]) -> Inputs:
        return dataclasses.replace(self, warnings=[*self.warnings, *more])

    @property
    def span(self) -> tuple[float, float]:
        """The times that a series must cover."""
        start, end = self.config.time.span
        return start if self.branch is None else self.branch, end

    def place(self, key: str) -> str:
        """How a message begins: the file that a key's values come from, and the key."""
        return f"{getattr(self.config.get(key), 'file', None) or self.name}: {key}"

    def existing(self, key: str) -> Path:
        """A key's file, which must be there."""
        source = self.config.get(key)
        if not source.file.exists():
            fetchable = source.file.parent == data_folder() / "helheim"
            again = (
                " again, for older downloads lack it"
                * (source.file.parent / "flowline.csv").exists()
            )
            advice = f" To build it, run `mpiglacier fetch helheim`{again}." if fetchable else ""
            raise InputError(f"{self.name}: {key}.file: there is no file {source.file}.{advice}")
        return source.file

    def table(self, key: str, quantity: str, x: Need, time: Need) -> Table:
        from mpiglacier.tables.table import read_table

        self.existing(key)
        source, placer = self.config.get(key), self._placer(key, quantity, x)
        table = read_table(source, quantity, key=key, x=x, time=time, placer=placer)
        self.checksums[key], self.notes[key] = table.sha256, (str(table.path), *table.notes)
        self.warnings += table.warnings
        return table

    def profile(self, key: str, quantity: str) -> Points:
        """A field's points, with those of any field that continues it upstream."""
        (x, values), upstream = self._own_points(key, quantity), self.config.get(key).upstream
        if not upstream:
            return x, values
        further, more = self._own_points(f"{key}.upstream", quantity)
        fading = np.clip(1 - (x[0] - further) / upstream.fade, 0, 1)
        more = (more + fading * (values[0] - np.interp(x[0], further, more)))[further < x[0]]
        return np.append(further[: more.size], x), self._bounded(key, np.append(more, values))

    def _own_points(self, key: str, quantity: str) -> Points:
        """A plain number holds over the whole grid."""
        field: Profile = self.config.get(key)
        if field.value is not None:
            x = np.array(field.x or [self.config.axis.start, self.config.axis.end])
            return x, self._bounded(key, np.broadcast_to(field.value, x.shape))
        dated = field.date is not None or quantity in ("surface", "speed")
        table = self.table(key, quantity, "required", "optional" if dated else "no")
        assert table.x is not None
        rows = self._rows_of_date(key, table)
        if table.year is not None and np.isfinite(table.year[rows]).any():
            self.last_dates[key] = float(np.nanmax(table.year[rows]))
        return self._tidy(key, table.x[rows], table.value[rows])

    def field(self, key: str, quantity: str, nodes: Array) -> Array:
        """A field on the nodes. Beyond its points it keeps its end values."""
        return self.sample(key, self.profile(key, quantity), nodes)

    def sample(self, key: str, points: Points, nodes: Array) -> Array:
        x = points[0]
        if x[0] >= self.config.axis.end or x[-1] < self.config.axis.start:
            raise InputError(
                f"{self.place(key)} runs from x = {x[0]:g} to {x[-1]:g} m, which is off the grid. "
                f"{key}.x_shift, .x_reverse and .x_unit can put it there"
            )
        sigma = self.config.get(key).smooth
        return np.interp(nodes, *(smoothed(points, sigma, nodes) if sigma else points))

    def series(self, key: str, quantity: str) -> Points:
        """A series' own points. Beyond them it keeps its end values."""
        points = self.dated_points(key, quantity)
        return self.over_the_run(key, points) if self.config.get(key).file else points

    def dated_points(self, key: str, quantity: str) -> Points:
        """The same, whether or not they cover the run."""
        series: Series = self.config.get(key)
        if series.value is not None:
            times = np.array([decimal_year(time) for time in series.time or [0.0]])
            if times.size > 1:
                self.last_dates[key] = times[-1]
            return times, self._bounded(key, np.array(series.value))
        table = self.table(key, quantity, "no", "required")
        assert table.year is not None
        return self._tidy(key, table.year, table.value)

    def field_series(self, key: str, quantity: str, nodes: Array) -> Points:
        """Times, and the values at each: on the nodes, or as one column if x does not matter."""
        source: FieldSeries = self.config.get(key)
        if source.file is None and not source.x:
            times, values = self.series(key, quantity)
            return times, values[:, None]
        if source.file is None or source.date is not None:
            return np.zeros(1), self.field(key, quantity, nodes)[None]
        table = self.table(key, quantity, "optional", "optional")
        if table.x is None:
            if table.year is None:
                raise InputError(f"{self.place(key)} needs a column of x or of times, or both")
            times, values = self.over_the_run(key, self._tidy(key, table.year, table.value))
            return times, values[:, None]
        year = np.zeros(table.x.size) if table.year is None else table.year
        whole = self._whole_rows(key, year, table.x, table.value)
        times, firsts = np.unique(year[whole], return_index=True)
        if times.size * nodes.size > limits.FORCING_CELLS:
            raise InputError(
                f"{self.place(key)} has {times.size:,} times on {nodes.size:,} nodes, "
                f"and the limit on their product is {limits.FORCING_CELLS:,}"
            )
        parts = zip(*(np.split(c[whole], firsts[1:]) for c in (table.x, table.value)), strict=True)
        profiles = [self.sample(key, self._tidy(key, *part), nodes) for part in parts]
        return self.over_the_run(key, (times, np.array(profiles)))

    @functools.cached_property
    def line(self) -> Line:
        """Where the flowline lies on the map, as far as the bed's table says."""
        return read_line(self.config, self.warnings)

    def _placer(self, key: str, quantity: str, x: Need) -> Placer | None:
        """How to place a table's points, if it needs places. A station's melt holds everywhere."""
        from mpiglacier.experiment.placing import place_points

        source = self.config.get(key)
        observed = key.startswith("observations.") and getattr(source, "x", None) is None
        needed = x == "required" or quantity == "terminus" or (observed and x != "no")
        if not needed or quantity == "bed" or not self.line:
            return None
        return functools.partial(
            place_points, self.line, self.config.get("glacier.bed.crs"), source
        )

    def _warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def _rows_of_date(self, key: str, table: Table) -> Array | slice:
        """The rows of the day that the config chooses: by default the only one, or the start."""
        date, calendar = self.config.get(key).date, self.config.time.calendar
        if table.year is None or not np.isfinite(table.year).any():
            return slice(None)
        days = np.floor(calendar.days(np.nan_to_num(table.year, nan=-1.0)))
        known = np.unique(days[np.isfinite(table.year)])
        if date is None and known.size == 1:
            return slice(None)
        wanted = np.floor(
            calendar.days(decimal_year(self.config.time.start if date is None else date))
        )
        if wanted not in known:
            listed = ", ".join(calendar.name(year) for year in calendar.years(known[:8]))
            raise InputError(
                f"{self.place(key)} has no profile for "
                f"{calendar.name(float(calendar.years(wanted)))}. "
                f"Set {key}.date to one of {listed}{', ...' if known.size > 8 else ''}"
            )
        return days == wanted

    def _whole_rows(self, key: str, *columns: Array) -> Array:
        whole = np.logical_and.reduce([np.isfinite(column) for column in columns])
        if not whole.any():
            raise InputError(f"{self.place(key)} has no row with a value")
        if not whole.all():
            self._warn(f"{self.place(key)}: rows with no value are left out ({(~whole).sum():,})")
        return whole

    def _tidy(self, key: str, axis: Array, values: Array) -> Points:
        """Leave out the gaps, and average the rows that share a point."""
        if (known := axis[np.isfinite(axis + values)]).size:
            # A column may well end before its neighbours do, as a surface does before its bed.
            inside = ~((axis < known.min()) | (axis > known.max()))
            axis, values = axis[inside], values[inside]
        whole = self._whole_rows(key, axis, values)
        axis, values = axis[whole], self._bounded(key, values[whole])
        points, first, index = np.unique(axis, return_index=True, return_inverse=True)
        excess = values - values[first][index]
        if excess.any():
            self._warn(f"{self.place(key)}: rows at one point differ, and are averaged")
        return points, values[first] + np.bincount(index, excess) / np.bincount(index)

    def _bounded(self, key: str, values: Array) -> Array:
        least = self.config.keys[key].bounds[0]
        if values.min() < least:
            raise InputError(
                f"{self.place(key)} falls to {values.min():g}, below its least, {least:g}"
            )
        return values

    def over_the_run(self, key: str, points: Points) -> Points:
        (start, end), times, name = self.span, points[0], self.config.time.calendar.name
        if times.size > 1:
            self.last_dates[key] = times[-1]
        if times.size > 1 and (times[0] > start or times[-1] < end):
            span = f"{self.place(key)} runs from {name(times[0])} to {name(times[-1])}"
            if times[0] >= end or times[-1] <= start:
                raise InputError(f"{span}, all of it outside the run")
            self._warn(f"{span}; outside that, its end values are held")
        return points


def smoothed(points: Points, sigma: float, nodes: Array) -> Points:
    """Convolve with a Gaussian, on an even grid that is finer than both it and the points."""
    spacing = np.median(np.diff(points[0])) if points[0].size > 1 else sigma
    step = max(min(sigma / 10, spacing), sigma / 200, (nodes[1] - nodes[0]) / 50)
    reach = int(4 * sigma / step) + 1
    x = nodes[0] + np.arange(-reach, int((nodes[-1] - nodes[0]) / step) + reach + 2) * step
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step / sigma) ** 2)
    return x[reach:-reach], np.convolve(np.interp(x, *points), weights / weights.sum(), "valid")


def is_given(curve: Curve | None) -> bool:
    """Whether a curve is set to anything but zero."""
    return curve is not None and (curve.file is not None or any(curve.value or []))
