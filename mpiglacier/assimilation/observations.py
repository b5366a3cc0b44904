"""Observations as the filter sees them: their kinds, and what can become of one."""

import enum
from typing import NamedTuple

from mpiglacier.units import Array


class Kind(enum.IntEnum):
    """The front comes first, and the kinds that are of the flow come last."""

    FRONT = -1  # a point on a mapped front. Members predict how far seaward of it their own lies
    TERMINUS = 0
    SURFACE = 1
    VELOCITY = 2
    DISCHARGE = 3

    @property
    def key(self) -> str:
        """Its table in a config."""
        return f"observations.{self.name.lower()}"


class QualityFlag(enum.IntEnum):
    """Whether an observation was used, or why it was not."""

    PENDING = 0
    USED = 1
    MISSING_A_VALUE = 2
    WITHOUT_A_POSITIVE_SIGMA = 3
    OFF_THE_GRID = 4
    OUTSIDE_THE_RUN = 5
    BETWEEN_ANALYSES = 6
    THINNED_OUT = 7
    SEAWARD_OF_THE_ICE = 8
    STOPPED_BY_THE_GATE = 9
    ONLY_COMPARED = 10
    TOO_LATE_FOR_THEIR_ANALYSIS = 11

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


class Observations(NamedTuple):
    """The observations of one analysis, in order of kind, and positions in order of time."""

    kind: Array
    year: Array
    x: Array
    value: Array
    sigma: Array
    easting: Array  # of a row that has a place on a map, and else NaN
    northing: Array
    cover: Array  # a bit for each cell of a box that was averaged, or 0 for a point

    def subset(self, which: Array | slice) -> "Observations":
        return Observations(*(column[which] for column in self))

    @property
    def fronts(self) -> slice:
        return slice(0, self.kind.searchsorted(Kind.SURFACE.value))

    @property
    def flow(self) -> slice:
        """The speeds and the discharges."""
        return slice(self.kind.searchsorted(Kind.VELOCITY.value), self.kind.size)

    @property
    def has_flow(self) -> bool:
        return self.flow.start < self.kind.size
