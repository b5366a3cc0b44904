"""Trying a fitted config as its user will run it, on all the ranks."""

import contextlib
import logging
from collections.abc import Iterator

from mpiglacier.assimilation.observations import Kind
from mpiglacier.calibration.outcome import Outcome
from mpiglacier.config.loading import Config
from mpiglacier.dates import decimal_year
from mpiglacier.ensemble.running import Run
from mpiglacier.errors import RunError
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.parallel.pool import Pool
from mpiglacier.storage.store import MemoryStore
from mpiglacier.verification.summary import lost_members

MOST_MEMBERS = 50

ADVICE = "Look at the keys that you gave, above all a calving law, and at `mpiglacier check`"


def try_config(pool: Pool, calibration: Outcome | None) -> str | None:
    """What goes wrong up to a year past the cut-off, if anything. Only the root has an answer."""
    store = MemoryStore()
    try:
        with _quiet():
            Run(pool.world, store, pool.stop).execute(
                lambda: read_experiment(_trial_config(calibration))
            )
    except RunError as error:
        if pool.world.is_broken:
            raise
        return f"a trial run of this config failed: {error}. {ADVICE}"
    if not calibration:
        return None
    with store.read() as result:
        lost, members = lost_members(result, "member"), result.config.ensemble.members
        root = result["analysis_seconds"].sum() + result["writing_seconds"].sum()
        pool.rounds.append((float(root), result["member_seconds"].sum(axis=0).tolist()))
    if not lost:
        return None
    first = min(lost, key=lambda member: member["year"])
    return (
        f"a trial run of this config lost {len(lost)} of {members} members, the first on "
        f"{result.config.time.calendar.name(first['year'])} ({first['cause']}). {ADVICE}"
    )


def _trial_config(calibration: Outcome | None) -> Config:
    """It has no free forecasts, and uses no row that the fit could not see."""
    assert calibration
    config, until = calibration.draft.config()._schema, calibration.until
    end = max(until, config.time.span[0]) + 1
    changes = {
        "time.end": min(end, config.time.span[1])
        if calibration.draft.is_given("time.end")
        else end,
        "ensemble.members": min(config.ensemble.members, MOST_MEMBERS),
        "ensemble.open_loop": False,
        "forecast.lead_days": [],
        "filter.smoother_days": False,
    }
    for key in (kind.key for kind in Kind):
        if source := config.get(key):
            own = until if source.until is None else decimal_year(source.until)
            changes[f"{key}.until"] = min(own, until)
    return calibration.draft.config(changes)


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """The trial's own warnings would name members and dates of a run that nobody sees."""
    log = logging.getLogger("mpiglacier.ensemble")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
