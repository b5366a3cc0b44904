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

    def arrays(self) -> dict[str, Any]:
        arrays = self._asdict() | self.filter._asdict()
        del arrays["filter"]
        for name in HISTORIES:
            arrays[f"{name}_years"], arrays[name] = arrays[name]
        return arrays


class Checkpoints:
    def __init__(self, result: Path) -> None:
        self.folder = result.with_name(f"{result.name}.checkpoints")
        self._newest, self._older = self.folder / "newest.npz", self.folder / "older.npz"

    def save(self, run_id: str, arrays: dict[str, Any]) -> None:
        with replacing(self._newest, backup=self._older) as stream:
            np.savez(stream, allow_pickle=False, format=FORMAT, run_id=run_id, **arrays)

    def read(self, run_id: str, tidy: bool = True) -> tuple[dict[str, Array], int] | None:
        """The arrays and the format of a run's newest whole checkpoint, if there is one.

        Only a run that holds the lock may `tidy` a damaged one away.
        """
        for path in filter(Path.exists, (self._newest, self._older)):
            try:
                with path.open("rb") as stream, np.load(stream) as archive:
                    arrays = dict(archive)
                number, owner = arrays.pop("format"), arrays.pop("run_id")
            except PermissionError:
                raise
            except DAMAGE:
                log.warning("%s is damaged or cut short, and is not used", path)
                if tidy:  # or it would displace a whole one
                    path.replace(path.with_suffix(".damaged"))
                continue
            if number > FORMAT:
                raise InputError(
                    f"{path}: has format {number}, from a later version. Upgrade mpiglacier"
                )
            if owner == run_id:
                return arrays, int(number)
        return None

    def load(self, result: Result, tidy: bool = True) -> Checkpoint | None:
        found = self.read(result.attributes["run_id"], tidy)
        return found and _typed(result.kind.migrated(*found, result))

    def clear(self) -> None:
        for path in (self._older, self._newest):
            path.unlink(missing_ok=True)


def _typed(arrays: dict[str, Array]) -> Checkpoint:
    values: dict[str, Any] = {name: a if a.ndim else a.item() for name, a in arrays.items()}
    values |= {n: History(values[f"{n}_years"], values[n]) for n in HISTORIES if n in values}
    state = FilterState(**{name: values[name] for name in FilterState._fields if name in values})
    return Checkpoint(values["legs"], values["status"], values["glaciers"], state)
