"""Checkpoints: the two newest are kept in a folder beside the result, which also holds its lock.

Each is a NumPy `.npz` archive, whose checksums show whether it is whole.
"""

import logging
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpiglacier.assimilation.filter_state import FilterState
from mpiglacier.assimilation.smoother import History
from mpiglacier.atomic_write import replacing
from mpiglacier.errors import InputError
from mpiglacier.storage.reading import Result
from mpiglacier.storage.variables import FORMAT
from mpiglacier.units import Array

HISTORIES = [name for name, hint in FilterState.__annotations__.items() if hint is History]

DAMAGE = OSError, EOFError, KeyError, ValueError, NotImplementedError, zipfile.BadZipFile

log = logging.getLogger(__name__)


class Checkpoint(NamedTuple):
    """All that a run needs to go on."""

    legs: int  # how many are done
    status: Array  # of each glacier, as last recorded
    glaciers: Array  # the whole state of each, as one row of doubles
    filter: FilterState


class Checkpoints:
    def __init__(self, result: Path) -> None:
        self.folder = result.with_name(f"{result.name}.checkpoints")
        self._newest, self._older = self.folder / "newest.npz", self.folder / "older.npz"

    def save(self, run_id: str, checkpoint: Checkpoint) -> None:
        arrays = checkpoint._asdict() | checkpoint.filter._asdict()
        del arrays["filter"]
        for name in HISTORIES:
            arrays[f"{name}_years"], arrays[name] = arrays[name]
        with replacing(self._newest, backup=self._older) as stream:
            np.savez(stream, allow_pickle=False, format=FORMAT, run_id=run_id, **arrays)

    def load(self, result: Result) -> Checkpoint | None:
        """The newest whole checkpoint of the run that wrote a result, if there is one."""
        for path in filter(Path.exists, (self._newest, self._older)):
            try:
                with path.open("rb") as stream, np.load(stream) as archive:
                    arrays = dict(archive)
                number, owner = arrays.pop("format"), arrays.pop("run_id")
            except PermissionError:
                raise
            except DAMAGE:
                log.warning("%s is damaged or cut short, and is not used", path)
                path.replace(path.with_suffix(".damaged"))  # or it would displace a whole one
                continue
            if number > FORMAT:
                raise InputError(
                    f"{path}: has format {number}, from a later version. Upgrade mpiglacier"
                )
            if owner == result.attributes["run_id"]:
                return _typed(result.kind.migrated(arrays, int(number), result))
        return None

    def clear(self) -> None:
        for path in (self._older, self._newest):
            path.unlink(missing_ok=True)


def _typed(arrays: dict[str, Array]) -> Checkpoint:
    values: dict[str, Any] = {name: a if a.ndim else a.item() for name, a in arrays.items()}
    values |= {n: History(values[f"{n}_years"], values[n]) for n in HISTORIES if n in values}
    state = FilterState(**{name: values[name] for name in FilterState._fields if name in values})
    return Checkpoint(values["legs"], values["status"], values["glaciers"], state)
