"""What the filter carries from one analysis to the next, besides the members themselves."""

from typing import Any, NamedTuple

from mpiglacier.assimilation.smoother import History, LazyHistory
from mpiglacier.units import Array


class FilterState(NamedTuple):
    values: Array  # the spread parameters, with a row for each member
    last_update: float  # the time of the last analysis that used an observation
    outlier_sign: int
    fronts: History = History()  # the termini, for fronts that are compared at their own dates
    flow: LazyHistory = LazyHistory()  # speed and then discharge along x, for the same purpose
    surfaces: LazyHistory = LazyHistory()  # and the surface along x
    smoothed: History = History()  # the terminus, and then each gate's speed and discharge
    noise_scale: float = 1.0  # the factor on the noise of the calving law's anchor
    has_seen_a_front: bool = False

    def with_read(self, *names: str) -> "FilterState":
        """The same state, with the changes that some lazy histories wait for carried out."""
        read: dict[str, Any] = {name: LazyHistory(getattr(self, name).read()) for name in names}
        return self._replace(**read)


LAZY = ("flow", "surfaces")
