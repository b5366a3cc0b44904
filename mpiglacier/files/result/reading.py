"""Reading a result, finished or not."""

import contextlib
import functools
import json
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import h5py
import numpy as np

from mpiglacier.errors import InputError
from mpiglacier.files.config.schema import Schema
from mpiglacier.files.result.variables import FORMAT, VARIABLES, RunStatus
from mpiglacier.files.schedule import INSTANT
from mpiglacier.units import Array

if TYPE_CHECKING:
    import xarray


class Result:
    """An open result. `result[name]` is an array that stops where the run has got to."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with contextlib.ExitStack() as stack:
            try:
                # Through a file object, HDF5 takes no lock and shares nothing with other readers.
                self._file = stack.enter_context(
                    h5py.File(stack.enter_context(path.open("rb")), "r")
                )
                self.attributes = dict(self._file.attrs)
                self._check_format()
                self.status = RunStatus(self._file["run_status"][()])
                self.lengths = self._measure()
            except (OSError, KeyError, ValueError) as error:
                cause = (
                    getattr(error, "strerror", None)
                    or "it is not a result, or is damaged or cut short"
                )
                raise InputError(f"{path}: cannot be read: {cause}") from None
            self._close = stack.pop_all().close

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def __contains__(self, name: str) -> bool:
        return name in self._file

    def __getitem__(self, name: str) -> Array:
        stored = self.stored(name)
        if VARIABLES[name].dtype == "str":
            return stored.asstr()[:]
        return stored[: self.lengths.get(VARIABLES[name].dimensions.split()[0])]

    def stored(self, name: str) -> Any:
        """A variable at its full length, read only as it is indexed."""
        return self._file[name]

    def json(self, attribute: str) -> Any:
        return json.loads(self.attributes[attribute])

    @property
    def names(self) -> list[str]:
        return [name for name in VARIABLES if name in self._file and name != "time"]

    @functools.cached_property
    def config(self) -> Schema:
        try:
            return Schema.model_validate(tomllib.loads(self.attributes["config"]))
        except (KeyError, ValueError):
            raise InputError(
                f"{self.path}: its config is damaged, or from a later version"
            ) from None

    def surface(self, thickness: Array) -> Array:
        """The surface of ice of some thickness on this result's bed."""
        constants = self.config.constants
        return np.maximum(
            self["bed"] + thickness,
            (1 - constants.ice_density / constants.water_density) * thickness,
        )

    def _check_format(self) -> None:
        number = self.attributes.get("mpiglacier_format")
        if number is None:
            raise InputError(f"{self.path}: this is not a result of mpiglacier")
        if number > FORMAT:
            raise InputError(
                f"{self.path}: has format {number}, and this version reads up to {FORMAT}. "
                "Upgrade mpiglacier"
            )

    def _measure(self) -> dict[str, int]:
        """How much of each dimension in time is written."""
        snapshots = int(self._file["snapshots_written"][()])
        reached = self._file["snapshot_year"][snapshots - 1] + INSTANT if snapshots else -np.inf
        return {
            "snapshot": snapshots,
            "time": int(np.searchsorted(self._file["year"][:], reached)),
            "analysis": int(np.searchsorted(self._file["analysis_year"][:], reached)),
        }


def open_result(path: str | Path) -> "xarray.Dataset":
    """Load a result as far as it is written. `attrs["status"]` says whether the run finished."""
    import xarray

    with Result(Path(path)) as result, result.path.open("rb") as stream:
        dated = result.config.time.calendar.dated
        written = {word: slice(size) for word, size in result.lengths.items()}
        with xarray.open_dataset(stream, engine="h5netcdf", decode_times=dated) as whole:
            dataset = whole.isel(written).load().assign_attrs(status=result.status.name.lower())
    return dataset if dated else dataset.assign_coords(time=dataset["year"].variable)
