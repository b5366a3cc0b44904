"""The root's account of the glaciers that have been lost."""

import logging
import math

import numpy as np

from mpiglacier.ensemble.layout import MemberLayout
from mpiglacier.errors import RunError
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.models.interface import Status
from mpiglacier.storage.writing import ResultWriter
from mpiglacier.units import Array

log = logging.getLogger(__name__)

NAMED_LOSSES = 10
"""Later losses, and all but the first in the open loop, are only recorded for `summary`."""


class Losses:
    def __init__(self, experiment: Experiment, layout: MemberLayout, writer: ResultWriter) -> None:
        self._experiment, self._layout, self._write = experiment, layout, writer.write
        self.status = np.zeros(layout.total)
        self._losses_written: set[str] = set()

    def note_members(self, reports: Array) -> None:
        """Name and record each newly lost member. Raise if the run cannot go on without them."""
        layout, config = self._layout, self._experiment.config
        newly = self._note_lost("member", layout.members, reports[layout.members], NAMED_LOSSES)
        if config.twin and reports["status"][-1]:
            raise RunError(
                f"{self._describe_loss(layout.total - 1, reports[-1])}, so the run cannot go on"
            )
        if not newly.size:
            return
        members, left = config.ensemble.members, np.count_nonzero(self.status[layout.members] == 0)
        filtering = config.filter.scheme != "none" and self._experiment.schedule.analyses.size
        fewest = min(2 if filtering else 1, members)
        needed = max(math.ceil(config.ensemble.min_survivors * members), fewest)
        if left < needed:
            raise RunError(
                f"too few members are left: {left} of {members}, where {needed} are needed "
                "(ensemble.min_survivors). Among the last, "
                f"{self._describe_loss(newly[0], reports[newly[0]])}"
            )

    def note_open_loop(self, side_runs: Array) -> None:
        if self._experiment.config.ensemble.open_loop:
            copies = side_runs[-self._layout.members.stop :]
            self._note_lost("open_loop", self._layout.open_loop, copies, 1)

    def _note_lost(self, name: str, part: slice, reports: Array, most_named: int) -> Array:
        """Which of the members, or of their copies, are newly lost."""
        status = reports["status"]
        newly = np.flatnonzero(status != self.status[part])
        # A killed run may have written losses past its checkpoint, so the first leg always writes.
        if newly.size or name not in self._losses_written:
            for i in newly[: max(most_named - np.count_nonzero(self.status[part]), 0)]:
                log.warning("%s", self._describe_loss(part.start + i, reports[i]))
            self.status[part] = status
            self._write(f"{name}_status", status)
            self._write(f"{name}_lost_year", np.where(status, reports["time"], np.nan))
            self._losses_written.add(name)
        return newly

    def _describe_loss(self, number: int, report: np.void) -> str:
        members = self._layout.members.stop
        who = "the truth" if number >= self._layout.open_loop.stop else f"member {number % members}"
        who += " of the open loop" if members <= number < self._layout.open_loop.stop else ""
        when = self._experiment.schedule.calendar.name(report["time"])
        return f"{who} was lost at {when}: {Status(int(report['status'])).words}"
