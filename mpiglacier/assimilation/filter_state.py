"""What the filter carries from one analysis to the next, besides the members themselves."""

from typing import NamedTuple

from mpiglacier.assimilation.smoother import History, LazyHistory
from mpiglacier.units import Array


class FilterState(NamedTuple):
    values: Array  # the spread parameters, with a row for each member
    last_update: float  # the time of the last analysis that used an observation
    outlier_sign: int
    fronts: History = History()  # the termini, for fronts that are compared at their own dates
    flow: LazyHistory = LazyHistory()  # speed and then discharge along x, for the same purpose
    smoothed: History = History()  # the terminus, and then each gate's speed and discharge
    noise_scale: float = 1.0  # the factor on the noise of the calving law's anchor
    has_seen_a_front: bool = False

    def with_flow_read(self) -> "FilterState":
        """The same state, with the changes that its flow's history waits for carried out."""
        return self._replace(flow=LazyHistory(self.flow.read()))
