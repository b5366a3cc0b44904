"""Laying out a new result at its full size, so that the run never has to change its structure."""

import contextlib
import datetime as dt
import json
import platform
import sys
import uuid
from collections.abc import Iterator
from typing import Any, BinaryIO

import h5py
import numpy as np

from mpiglacier.dates import EPOCH
from mpiglacier.errors import InputError
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.schedule import Schedule
from mpiglacier.storage.netcdf import NetCDFFile
from mpiglacier.storage.reading import Result
from mpiglacier.storage.variables import (
    FORMAT,
    LABELS,
    PHASES,
    SERIES,
    STANDARD_NAMES,
    VARIABLES,
    Variable,
    observation_variable,
)
from mpiglacier.version import __version__

LAST_DATE = 200_000
"""Years. Readers overflow on dates that are much further off."""

BLOCK = 1 << 22
"""Values copied at a time from an earlier part of the run."""


def create_result(
    stream: BinaryIO,
    experiment: Experiment,
    ranks: int,
    earlier: Result | None = None,
    legs: int = 0,
) -> None:
    """Write a result with no rows yet, or with those of the first legs of an earlier one."""
    known, lengths = _known_from_the_start(experiment), earlier and earlier.lengths_after(legs)
    attributes = file_attributes(experiment, earlier)
    variables, schedule = _variables(experiment), experiment.schedule
    with laid_out(stream, variables, known, schedule, {"rank": ranks}) as file:
        file.attrs.update(attributes)
        for name, spec in variables.items():
            for word, value in experiment.model.attributes(name, spec.dimensions).items():
                file[name].attrs[word] = (
                    np.bytes_(value.encode()) if isinstance(value, str) else value
                )
            if earlier and lengths and name in earlier and name not in known:
                _copy(earlier, name, file[name], lengths)
        file["snapshots_written"][()] = legs


@contextlib.contextmanager
def laid_out(
    stream: BinaryIO,
    variables: dict[str, Variable],
    known: dict[str, Any],
    schedule: Schedule,
    more_sizes: dict[str, int],
) -> Iterator[NetCDFFile]:
    """A new file in which each variable has its place. The known ones give the dimensions."""
    sizes = {
        spec.dimensions: len(known[name])
        for name, spec in variables.items()
        if np.ndim(known.get(name, 0)) == 1
    }
    # A file object, unlike a name, lets a failed write come back as a plain OSError.
    with NetCDFFile(stream, sizes | more_sizes) as file:
        for name, spec in variables.items():
            variable = _define(file, name, spec)
            if name in known and np.size(known[name]):
                variable[...] = known[name]
            elif all(variable.shape):
                # The first write makes HDF5 reserve the whole variable and fill it.
                variable[(0,) * variable.ndim] = np.nan if variable.dtype.kind == "f" else 0
        file.attach_dimensions()
        file["time"].attrs.update(_time_attributes(schedule))
        yield file


def check_whole(earlier: Result, experiment: Experiment, snapshots: int) -> None:
    """Refuse to go on with a result that another program saved with a part left out."""
    known = experiment.model.constants() | {"member": np.arange(len(experiment.prior))}
    stored = {
        name: earlier.stored(name)
        for name, spec in _variables(experiment).items()
        if spec.since <= earlier.format
    }
    if (
        any(stored[name].shape != np.shape(known[name]) for name in known.keys() & stored.keys())
        or earlier.stored("snapshot_year").size < snapshots
        or earlier.stored("year")[0] != experiment.schedule.outputs[0]
        or earlier.stored("year")[-1] < earlier.stored("snapshot_year")[-1]
    ):
        raise InputError(
            f"{earlier.path}: cannot be resumed, for it was rewritten with a part cut out"
        )


def _variables(experiment: Experiment) -> dict[str, Variable]:
    """Those that this run has. The first word of a name, or the last, says what it needs."""
    config, model = experiment.config, experiment.model
    needs = {
        "truth": config.twin,
        "open": config.ensemble.open_loop,
        "lead": config.forecast.lead_days,
        "parameter": config.spread,
        "observation": experiment.observations.size,
        "gate": config.output.gates,
        "noise": config.filter.noise_memory,
    }
    absent = {name for name, value in model.constants().items() if value is None}
    absent |= SERIES.keys() - model.series
    return {
        name: spec
        for name, spec in (VARIABLES | experiment.kind.variables).items()
        if needs.get(name.split("_")[0], True)
        and not absent & {name, name.removeprefix("truth_")}
        and (config.filter.smoother_days or not name.endswith("_smoothed"))
    }


def _known_from_the_start(experiment: Experiment) -> dict[str, Any]:
    model, schedule, rows = experiment.model, experiment.schedule, experiment.observations
    known: dict[str, Any] = {
        "time": schedule.calendar.days(schedule.outputs),
        "year": schedule.outputs,
        "member": np.arange(len(experiment.prior)),
        "snapshot_year": schedule.outputs[schedule.profile_rows],
        "analysis_year": schedule.analyses,
        "gate_x": np.array(model.config.output.gates),
        **model.constants(),
        "lead_days": schedule.lead_days,
        "parameter_key": np.array([p.key for p in model.parameters for _ in p.places], object),
        "parameter_x": np.array([x for p in model.parameters for x in p.places]),
        "parameter_truth": np.array([value for p in model.parameters for value in p.truth]),
        "parameter_prior": experiment.prior,
        "phase_name": np.array(PHASES, object),
    }
    known |= {observation_variable(column): rows[column] for column in rows.dtype.names or ()}
    return known


def file_attributes(experiment: Experiment, earlier: Result | None) -> dict[str, Any]:
    loaded = [name for name in ("numpy", "h5py", "mpi4py", "scipy") if name in sys.modules]
    versions = {"mpiglacier": __version__, "python": platform.python_version()}
    versions |= experiment.model.kernels.versions() if experiment.model.kernels else {}
    versions |= {name: sys.modules[name].__version__ for name in loaded}
    event = f"{dt.datetime.now(dt.UTC):%Y-%m-%dT%H:%M:%SZ} {'resumed' if earlier else 'started'}"
    return {
        "Conventions": "CF-1.8",
        "title": experiment.name,
        "source": f"mpiglacier {__version__}",
        "history": f"{earlier.attributes['history']}\n{event}" if earlier else event,
        "comment": "The run is whole only if run_status says that it finished.",
        "mpiglacier_format": np.int32(FORMAT),
        "run_id": earlier.attributes["run_id"] if earlier else uuid.uuid4().hex,
        "config": experiment.toml,
        "input_sha256": json.dumps(experiment.inputs.checksums),
        "supplied_laws": json.dumps(experiment.laws.names()),
        "input_warnings": json.dumps(experiment.inputs.warnings),
        "versions": json.dumps(versions),
    }


def _time_attributes(schedule: Schedule) -> dict[str, np.bytes_]:
    """CF has no time without a date, so an undated run counts from year 0 of a plain calendar."""
    if abs(schedule.outputs).max() > LAST_DATE:
        return {}
    epoch, calendar = (
        (EPOCH, "proleptic_gregorian") if schedule.calendar.dated else ("0000-01-01", "365_day")
    )
    texts = {"standard_name": "time", "units": f"days since {epoch}", "calendar": calendar}
    return {key: np.bytes_(text) for key, text in texts.items()}


def _define(file: NetCDFFile, name: str, spec: Variable) -> Any:
    dimensions = tuple(spec.dimensions.split())
    dtype = h5py.string_dtype() if spec.dtype == "str" else spec.dtype
    gaps = spec.dtype in ("f4", "f8") and dimensions != (name,)
    variable = file.define(name, dimensions, dtype, gaps)
    labels = [
        LABELS[word] for word in dimensions if word in LABELS and name not in (word, LABELS[word])
    ]
    attributes = {
        "long_name": spec.meaning,
        "standard_name": STANDARD_NAMES.get(name),
        "units": spec.units,
        "coordinates": " ".join(labels),
        "flag_meanings": " ".join(flag.name.lower() for flag in spec.flags or ()),
    }
    variable.attrs.update({key: np.bytes_(text) for key, text in attributes.items() if text})
    if spec.flags:
        variable.attrs["flag_values"] = np.array(list(spec.flags), spec.dtype)
    return variable


def _copy(earlier: Result, name: str, variable: Any, lengths: dict[str, int]) -> None:
    old = earlier.stored(name)
    if name == "run_status" or not old.size:
        return
    if not old.ndim:
        variable[()] = old[()]
        return
    rows = max(BLOCK * len(old) // old.size, 1)
    length = lengths.get(earlier.variables[name].dimensions.split()[0], len(old))
    for first in range(0, length, rows):
        block = slice(first, min(first + rows, length))
        variable[block] = old[block]
