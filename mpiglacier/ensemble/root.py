"""What the root alone does: analyse, record, and decide on and write the checkpoints."""

import contextlib
import functools
import math
import time
from typing import Self

import numpy as np

from mpiglacier.ensemble.filtering import EnsembleFilter, Outcome
from mpiglacier.ensemble.layout import MemberLayout
from mpiglacier.ensemble.losses import Losses
from mpiglacier.ensemble.recorder import FinishedLeg, Recorder
from mpiglacier.errors import Stopped
from mpiglacier.experiment.schedule import Leg
from mpiglacier.parallel.background import Background
from mpiglacier.parallel.clock import Clock
from mpiglacier.storage.checkpoints import Checkpoint
from mpiglacier.storage.locked_file import resumable_writing
from mpiglacier.storage.store import Start, Store
from mpiglacier.storage.variables import RunStatus
from mpiglacier.units import Array

LEAST_GAP = 1.0
"""Seconds between checkpoints that follow analyses."""

CHECKPOINT_SHARE = 0.005
"""Those checkpoints are also spaced so that writing them takes at most this share of the time."""

BATCH_LEGS, BATCH_BYTES = 16, 2**22
"""Legs are written several at a time, up to these limits."""


class Root:
    def __init__(self, start: Start, store: Store, ranks: int, cores: int, clock: Clock) -> None:
        experiment, saved = start.experiment, start.checkpoint
        layout = MemberLayout(experiment.model)
        self._settings, self._store, self._clock = experiment.config.checkpoint, store, clock
        with self._writing():
            self._writer = store.open(start, ranks)
            self._writer.write("run_status", RunStatus.RUNNING_OR_KILLED)
            self._writer.write("cores", cores)
        self._filter = EnsembleFilter(experiment, layout)
        self._recorder = Recorder(experiment, layout, self._writer)
        self._losses = Losses(experiment, layout, self._writer)
        self._state = saved.filter if saved else self._filter.first_state()
        if saved:
            self._losses.status = saved.status
        self._legs_done = self._legs_written = saved.legs if saved else 0
        self._earlier_seconds = start.earlier_seconds
        self._unwritten: list[FinishedLeg] = []
        self._unwritten_bytes, self._analysis_seconds = 0, 0.0
        self._recording, self._saving = Background(), Background()
        self._last_saved, self._cost, self._analysed = time.monotonic(), 0.0, False

    def analyse(self, leg: Leg, reports: Array) -> Outcome:
        """Work out the corrections, if a leg ends in an analysis. They count once accepted."""
        began = time.thread_time()
        with self._clock.phase("output"), self._writing():
            self._losses.note_members(reports)
        with self._clock.phase("analysis"):
            outcome = self._filter.analyse(self._state, leg, reports)
        self._analysis_seconds = time.thread_time() - began
        return outcome

    def accept(self, outcome: Outcome, side_runs: Array, totals: Array) -> None:
        """Count a leg as done, and have it written while later forecasts go on."""
        self._state, self._legs_done = outcome.state, outcome.leg.number + 1
        self._analysed |= outcome.leg.analysis is not None
        with self._clock.phase("output"), self._writing():
            self._losses.note_open_loop(side_runs)
            self._unwritten.append(FinishedLeg(outcome, side_runs, self._analysis_seconds, totals))
            self._unwritten_bytes += totals.nbytes + outcome.reports.nbytes
            self._unwritten_bytes += outcome.state.smoothed.values.nbytes
            if len(self._unwritten) >= BATCH_LEGS or self._unwritten_bytes >= BATCH_BYTES:
                self._start_recording()

    def record_last(self, fields: Array) -> None:
        with self._clock.phase("output"), self._writing():
            for name in fields.dtype.names or ():
                self._writer.write(name, fields[name])

    def wants_checkpoint(self) -> bool:
        """Whether one is due, after an analysis or after a long time without one."""
        if self._saving.busy:
            return False
        with self._writing():
            self._saving.finish()
        due = self._analysed and self._settings.after_analysis
        gap = max(LEAST_GAP, self._cost / CHECKPOINT_SHARE) if due else math.inf
        return time.monotonic() - self._last_saved >= min(gap, self._settings.every_seconds)

    def checkpoint(self, glaciers: Array, seconds: Array, ending: RunStatus | None) -> None:
        """Save a copy of the state while the forecast goes on, or at once if the run is ending."""
        with self._clock.phase("output"), self._writing():
            self._saving.finish()
            self._start_recording()
            self._recording.finish()
            rows = np.array(glaciers.view(float).reshape(len(glaciers), -1))
            checkpoint = Checkpoint(self._legs_done, self._losses.status.copy(), rows, self._state)
            self._saving.start(functools.partial(self._save, checkpoint, seconds, ending))
            self._last_saved, self._analysed = time.monotonic(), False
            if ending:
                self._saving.finish()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        failed = kind not in (None, Stopped)
        if failed:
            with contextlib.suppress(OSError):  # the error that ended the run is the one to report
                self._start_recording()
        self._recording.close()
        self._saving.close()
        if failed:
            with contextlib.suppress(OSError):
                self._store.save(self._writer.run_id, None)
                self._writer.write("snapshots_written", self._legs_written)
                self._writer.write("run_status", RunStatus.FAILED)

    def _start_recording(self) -> None:
        legs, self._unwritten, self._unwritten_bytes = self._unwritten, [], 0
        if legs:
            self._recording.start(functools.partial(self._record, legs))

    def _record(self, legs: list[FinishedLeg]) -> None:
        began, first = time.thread_time(), legs[0].outcome.leg.number
        self._recorder.record(legs)
        writing = [0.0] * (len(legs) - 1) + [time.thread_time() - began]
        self._writer.write("writing_seconds", writing, first)
        self._legs_written = first + len(legs)

    def _save(self, checkpoint: Checkpoint, seconds: Array, ending: RunStatus | None) -> None:
        """The order matters: nothing may claim rows of the result that are not yet on disk."""
        began, writer, earlier = time.monotonic(), self._writer, self._earlier_seconds
        total = np.zeros((max(len(seconds), len(earlier)), seconds.shape[1]))
        total[: len(seconds)] += seconds
        total[: len(earlier)] += earlier
        writer.write("phase_seconds", total)
        writer.write("overlapped_seconds", self._recording.seconds + self._saving.seconds)
        self._store.save(writer.run_id, checkpoint)
        writer.write("snapshots_written", checkpoint.legs)
        if ending:
            writer.write("run_status", ending)
            self._store.save(writer.run_id, None)
        self._cost = time.monotonic() - began

    def _writing(self) -> contextlib.AbstractContextManager[None]:
        return resumable_writing(self._store.path)
