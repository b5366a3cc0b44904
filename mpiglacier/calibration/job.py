"""One calibration on all the ranks, from its source to its files."""

import datetime as dt
import json
import logging
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import threadpoolctl

from mpiglacier.atomic_write import replacing, writing
from mpiglacier.calibration.draft import read_source
from mpiglacier.calibration.fitted_config import SIGNATURE, fitted_text
from mpiglacier.calibration.outcome import Outcome, Progress
from mpiglacier.calibration.trial_run import try_config
from mpiglacier.config.loading import Config
from mpiglacier.config.schema import model_of
from mpiglacier.config.section import read_time
from mpiglacier.dates import decimal_year
from mpiglacier.ensemble.kernel_cache import load_kernels, load_on_every_rank
from mpiglacier.errors import InputError
from mpiglacier.models import find_kind
from mpiglacier.parallel.pool import Pool
from mpiglacier.report.files import prepare_target

PAGE_SIGNATURE = b'<!doctype html>\n<html lang="en" class="mpiglacier-calibration">'
TIMES_SIGNATURE = b'{"rounds": '

log = logging.getLogger(__name__)


def page_of(output: Path) -> Path:
    """The page on a fit. Its name leaves room for the report on the config's run."""
    return output.with_name(f"{output.stem}.calibration.html")


class Fitted(NamedTuple):
    config: Config
    lasts: bool  # whether its trial run kept every member. Only the root knows


def calibrate_together(
    pool: Pool,
    source: Config | str | Path,
    changes: Mapping[str, Any],
    until: float | dt.date | str | None,
    output: Path | None,
    progress: Progress = lambda _share, _stage: None,
    times: Path | None = None,
) -> Fitted:
    """Every rank calls this, and gets the fitted config. The root alone reads and writes files."""
    world, stop, calibration, model = pool.world, pool.stop, None, ""

    def on_the_root() -> Config:
        nonlocal calibration
        calibration = calibrate(pool.map, progress)
        return calibration.draft.config()

    # BLAS sums in another order on several threads, whatever the environment may have said.
    with world.watched(stop), threadpoolctl.threadpool_limits(1):
        with world.together():
            if world.is_root:
                draft, cut_off = read_source(source, changes), _read_until(until)
                _prepare_targets(output, times)
                kind = find_kind(model := model_of(draft.tree(), draft.path))
                calibrate = kind.calibrator(draft, cut_off)
                load_kernels(kind.kernels, stop)
        load_on_every_rank(find_kind(world.broadcast(model)).kernels, world, stop)
        cores, began = world.count_cores(), time.monotonic()
        config = pool.run(on_the_root)
    fault = try_config(pool, calibration)
    with world.watched(stop), world.together():
        if calibration:
            progress(1.0, "done")
            _finish(calibration, fault, output, pool)
    if times and world.is_root:
        record = {"rounds": pool.rounds, "ranks": world.size, "cores": cores}
        with writing(times), replacing(times) as stream:
            stream.write(json.dumps(record | {"seconds": time.monotonic() - began}).encode())
    return Fitted(config, not fault)


def _finish(calibration: Outcome, fault: str | None, output: Path | None, pool: Pool) -> None:
    began, warnings = time.thread_time(), [*filter(None, [fault]), *calibration.warnings]
    for warning in warnings:
        log.warning("%s", warning)
    if output:
        _write(calibration._replace(warnings=warnings), output)
    pool.rounds.append((time.thread_time() - began, []))


def _prepare_targets(output: Path | None, times: Path | None) -> None:
    if output:
        prepare_target(output, "a fitted config", SIGNATURE.encode())
        prepare_target(page_of(output), "a page on a calibration", PAGE_SIGNATURE)
    if times:
        prepare_target(times, "a calibration's times", TIMES_SIGNATURE)


def _read_until(until: float | dt.date | str | None) -> float | None:
    try:
        return None if until is None else decimal_year(read_time(until))
    except ValueError as error:
        raise InputError(f"--until {until}: {error}") from None


def _write(calibration: Outcome, output: Path) -> None:
    """An earlier fit may have been edited by hand, so it is kept beside the new one."""
    backup = output.with_name(f"{output.name}.bak")
    with writing(output), replacing(output, backup) as stream:
        stream.write(fitted_text(calibration, output.absolute().parent).encode())
    with writing(page_of(output)), replacing(page_of(output)) as stream:
        stream.write(calibration.page(output.name, calibration.warnings).encode(errors="replace"))
