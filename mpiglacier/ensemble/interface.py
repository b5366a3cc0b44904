"""All that the cycle knows of the model. Any model that offers this can be run over the ranks."""

from typing import Protocol

from mpiglacier.experiment.schedule import Leg
from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.units import Array


class LocalMembers(Protocol):
    """The members that one rank holds. Each array has a row of doubles for each of them."""

    def advance(self, leg: Leg, stop: StopRequest, seconds: float) -> bool:
        """Work through a leg for some seconds at most, but always a little. True if it is done."""

    def report(self, leg: Leg) -> Array:
        """What each did in the leg."""

    def advance_side_runs(self, leg: Leg, stop: StopRequest, seconds: float) -> bool:
        """As `advance`, for the runs that no analysis needs."""

    def report_side_runs(self, leg: Leg) -> Array:
        """What each of those did in the leg."""

    def correct(self, corrections: Array, next_leg: Leg | None) -> None:
        """Take on an analysis, unless the array is empty, and get ready for the next leg."""

    def report_forces(self) -> Array:
        """What acts on each member now, for the record."""

    def save(self) -> Array:
        """Their whole state, as it stands. It need not be a copy."""

    def restore(self, rows: Array) -> None:
        """Go back to what `save` gave, on this rank or on any other."""
