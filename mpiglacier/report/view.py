"""The quantities from a result that the figures share."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.storage.reading import Result
from mpiglacier.units import Array
from mpiglacier.verification.flow import gate_at, modelled, records
from mpiglacier.verification.records import reference_fronts, share_of, valid_observations
from mpiglacier.verification.series import Estimate
from mpiglacier.verification.summary import summarise

KM = 1000.0


class Envelope(NamedTuple):
    """A mean, with the lower and upper ends of an interval about it."""

    low: Array
    mean: Array
    high: Array


class Flow(NamedTuple):
    """A speed or a discharge through time, at x or else at the front, with its observations."""

    x: float | None
    years: Array
    values: Envelope
    smoothed: bool
    rows: Array
    share: float = 1.0  # the rows are the table's, times this

    @property
    def place(self) -> str:
        return "the front" if self.x is None else f"x = {self.x / KM:.1f} km"


Chapters = dict[str, dict[str, Callable[[Any], Any]]]
"""By chapter and title, functions of a view that return a figure, or None if it does not apply."""


class View:
    """An open result, with its config, its summary and the values that several figures need."""

    line_name = "flowline"

    def __init__(self, result: Result) -> None:
        self.result, self.config, self.summary = result, result.config, summarise(result)
        self.calendar, self.years = self.config.time.calendar, result["year"]
        self.is_ensemble = self.config.ensemble.members > 1
        self.analysed = self.config.filter.scheme != "none" and result.lengths["analysis"] > 0
        self.has_terminus = "terminus" in result  # A map has one only along a centreline.
        rows = valid_observations(result)
        self.observations = rows[self.covers(rows["year"], rows["analysis"])]

    def chapters(self, shared: Chapters) -> Chapters:
        """The report's figures. A model puts its own among the shared ones."""
        return shared

    def animation(self) -> tuple[str, str] | None:
        """The title and the HTML of a section that plays the run, if the model has one."""
        return None

    @property
    def x_range(self) -> tuple[float, float]:
        """The limits of an axis along x, in kilometres."""
        return self.config.axis.start / KM, self.config.axis.end / KM

    def covers(self, years: Array, analyses: Array) -> Array:
        """Which observations fall in the time that was run, or belong to one of its analyses."""
        first, last = self.years[[0, -1]] if self.years.size else (np.inf, -np.inf)
        analysed = (analyses >= 0) & (analyses < self.result.lengths["analysis"])
        return analysed | ((years >= first - INSTANT) & (years <= last + INSTANT))

    def observed(self, kind: Kind, analysis: int | None = None) -> Array:
        """The processed observations of one kind, either all or those of one analysis."""
        rows = self.observations
        rows = rows[(rows["kind"] == kind) & (rows["flag"] != QualityFlag.PENDING)]
        return rows if analysis is None else rows[rows["analysis"] == analysis]

    def snapshot_at(self, analysis: int) -> int:
        """The index of the snapshot at the time of an analysis."""
        year = self.result["analysis_year"][analysis]
        return int(np.searchsorted(self.result["snapshot_year"], year - INSTANT))

    @functools.cached_property
    def fronts(self) -> tuple[Array, Envelope]:
        """The terminus through time. An analysis time comes twice: before, then after."""
        times = self.result["analysis_year"]
        places = np.searchsorted(self.years, times - INSTANT)
        both = np.insert(self.result["terminus"], places, self.result["terminus_forecast"], axis=0)
        return np.insert(self.years, places, self.years[places]), envelope(both)

    @functools.cached_property
    def reference_fronts(self) -> Array:
        """The true or the observed front at each analysis."""
        return reference_fronts(self.result, self.observations)

    @functools.cached_property
    def best_fronts(self) -> tuple[Array, Envelope]:
        """The terminus through time, smoothed if the run has a smoother."""
        if "terminus_smoothed" not in self.result:
            return self.fronts
        return self.years, envelope(self.result["terminus_smoothed"])

    @functools.cached_property
    def flows(self) -> dict[Kind, Flow]:
        """The speed, and any discharge, each at the one place that says most about it."""
        kinds = (Kind.VELOCITY, Kind.DISCHARGE) if self.has_terminus else ()
        found = {kind: self._flow(kind) for kind in kinds}
        return {kind: flow for kind, flow in found.items() if flow}

    def _flow(self, kind: Kind) -> Flow | None:
        """At the longest record, or else the last gate that is always on ice, or else the front."""
        result, rows = self.result, self.observations[self.observations["kind"] == kind]
        series = records(result, rows, kind)
        series.sort(key=lambda own: (gate_at(result, own["x"][0]) is not None, own.size))
        gates = (
            sorted(self.config.output.gates)
            if kind == Kind.VELOCITY or "gate_discharge" in result
            else []
        )
        inland = [x for x in gates if x < np.nanmin(self.fronts[1].low)]
        for x in [*(own["x"][0] for own in series[::-1]), *inland[::-1], *gates]:
            stage, best = next(iter(modelled(result, kind, x).items()))
            mean, _, low, high = best.estimate(best.values)
            if np.isfinite(mean).any():
                values = Envelope(low, mean, high)
                seen, share = rows[rows["x"] == x], share_of(result, kind)
                return Flow(x, best.years, values, stage == "smoothed", seen, share)
        if kind == Kind.DISCHARGE:
            return None
        return Flow(None, self.years, envelope(result["terminus_speed"]), False, rows[:0])


def envelope(values: Array) -> Envelope:
    """The mean and the 90 % interval of each row, over the members that are not lost."""
    mean, _, low, high = Estimate.of_members(values)
    return Envelope(low, mean, high)


def even_indices(count: int, most: int) -> Array:
    """At most `most` indices below `count`, evenly spaced, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
