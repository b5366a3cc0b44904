"""What the filter carries from one analysis to the next, besides the members themselves."""

from typing import NamedTuple

from mpiglacier.assimilation.smoother import History
from mpiglacier.units import Array


class FilterState(NamedTuple):
    """Its histories let each observation be compared with the members on its own date."""

    values: Array  # the spread parameters, with a row for each member
    last_update: float  # the time of the last analysis that used an observation
    outlier_sign: int
    fronts: History = History()
    surface: History = History()
    velocity: History = History()
    discharge: History = History()
    smoothed: History = History()  # the terminus, and then each gate's speed and discharge
    noise_scale: float = 1.0  # the factor on the noise of the calving law's anchor
    has_seen_a_front: bool = False
