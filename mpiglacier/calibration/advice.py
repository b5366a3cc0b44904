"""Warnings that a calibration of any model may end with."""

from collections.abc import Iterator

import numpy as np

from mpiglacier.calibration.draft import Draft
from mpiglacier.calibration.front_record import FrontRecord
from mpiglacier.calibration.horizon import Horizon


def on_the_fronts(record: FrontRecord) -> Iterator[str]:
    if record.x.size < 20 or np.ptp(record.years) < 2:
        yield (
            f"only {record.x.size} fronts are known, so the calving law keeps its priors, "
            "or nearly. Monthly fronts over three years or more would help most"
        )


def on_the_scores(draft: Draft, horizon: Horizon) -> Iterator[str]:
    if draft.value("climate.runoff"):
        yield (
            "[climate] is kept, but the front's law was fitted without it, so a run counts its "
            "effect twice. To project, give it to `project` as a scenario"
        )
    if not horizon.hides_data:
        yield "all the data were used, so a run's scores are not blind. --until holds some out"
