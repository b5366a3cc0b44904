"""How far a run has got: a bar on a terminal, and plain lines in a job log."""

import contextlib
import logging
import math
import sys
import time
from typing import Any

from mpiglacier.experiment.schedule import Schedule

LINE_SECONDS = 30.0
"""A log gets a line for each tenth of the run, and at least this often."""

log = logging.getLogger(__name__)


class Progress(contextlib.ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None
        self._tenth, self._began = -1, time.monotonic()
        self._last_line, self._start = self._began, math.inf

    def show_year(self, schedule: Schedule, year: float) -> None:
        start, end = schedule.outputs[[0, -1]]
        if start > self._start:  # A projection has reached its branch, and gets a bar of its own.
            self.close()
            self._bar, self._tenth = None, -1
        self._start = start
        self.show((year - start) / (end - start), schedule.calendar.name(year))

    def show(self, share: float, label: str) -> None:
        now = time.monotonic()
        if sys.stderr.isatty():
            self._bar = self._bar or self._open_bar(share)
            self._bar.set_description_str(label, refresh=False)
            self._bar.update(share - self._bar.n)
        elif int(10 * share) > self._tenth or now - self._last_line > LINE_SECONDS:
            self._tenth, self._last_line = int(10 * share), now
            log.info("%3.0f %%  %s  %.1f s", 100 * share, label, now - self._began)

    def _open_bar(self, share: float) -> Any:
        from tqdm import tqdm
        from tqdm.contrib.logging import logging_redirect_tqdm

        self.enter_context(logging_redirect_tqdm([logging.getLogger("mpiglacier")]))
        form = "{percentage:3.0f} % |{bar}| {desc}  {elapsed}, {remaining} left"
        return self.enter_context(tqdm(total=1.0, initial=share, bar_format=form))
