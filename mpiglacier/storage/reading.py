"""Reading a result, finished or not."""

import contextlib
import functools
import json
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Self

import h5py
import numpy as np

from mpiglacier.config.schema import schema_of
from mpiglacier.errors import InputError
from mpiglacier.experiment.observation_rows import ON_A_MAP, ROW
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.models import find_kind
from mpiglacier.models.interface import ModelKind
from mpiglacier.storage.variables import (
    ATTRIBUTES,
    FORMAT,
    VARIABLES,
    RunStatus,
    Variable,
    observation_variable,
)
from mpiglacier.units import Array

if TYPE_CHECKING:
    import xarray


class OtherContent(InputError):
    """A projection was opened as the result of a run, or the other way round."""


class Result:
    """An open result. `result[name]` is an array that stops where the run has got to."""

    content = "result"

    def __init__(self, path: Path, stream: BinaryIO | None = None) -> None:
        """Open the file at a path. If a stream is given, the path only names it in messages."""
        self.path = path
        self._found: dict[str, Any] = {}  # To find a variable costs more than to read a row of it.
        with contextlib.ExitStack() as stack:
            try:
                # Through a file object, HDF5 takes no lock and shares nothing with other readers.
                self._stream = stream or stack.enter_context(path.open("rb"))
                self._file = stack.enter_context(h5py.File(self._stream, "r"))
                self.attributes = {key: _plain(value) for key, value in self._file.attrs.items()}
                self.format = self._check_format()
                self.status = RunStatus(self._file["run_status"][()])
                self.lengths = self.lengths_after(int(self._file["snapshots_written"][()]))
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
        if self.variables[name].dtype == "str":
            return stored.asstr("utf-8")[:]
        words = self.variables[name].dimensions.split()
        return stored[tuple(slice(self.lengths.get(word)) for word in words)]

    def stored(self, name: str) -> Any:
        """A variable at its full length, read only as it is indexed."""
        if name not in self._found:
            if name not in self._file:
                raise InputError(
                    f"{self.path}: the variable {name} has been removed from this result"
                )
            self._found[name] = self._file[name]
        return self._found[name]

    def json(self, attribute: str) -> Any:
        return json.loads(self.attributes[attribute])

    @property
    def is_laid_out(self) -> bool:
        """Whether each variable has a fixed place to write to. Compressed ones have none."""
        variables = [self.stored(name) for name in self.names]
        return self.format == FORMAT and all(
            variable.id.get_offset() or not variable.size for variable in variables
        )

    @property
    def names(self) -> list[str]:
        return [name for name in self.variables if name in self._file and name != "time"]

    @functools.cached_property
    def config(self) -> Any:
        """An instance of its model's `Schema`."""
        try:
            tree = tomllib.loads(self.attributes["config"])
            return schema_of(tree, self.path).model_validate(tree)
        except (KeyError, ValueError, InputError):
            raise InputError(
                f"{self.path}: its config is damaged, or from a later version"
            ) from None

    @property
    def kind(self) -> ModelKind:
        return find_kind(self.config.model)

    @functools.cached_property
    def variables(self) -> dict[str, Variable]:
        return VARIABLES | self.kind.variables

    def to_dataset(self) -> "xarray.Dataset":
        import xarray

        dated = self.config.time.calendar.dated
        written = {word: slice(size) for word, size in self.lengths.items()}
        self._stream.seek(0)
        with xarray.open_dataset(self._stream, engine="h5netcdf", decode_times=dated) as whole:
            dataset = whole.isel(written).load().assign_attrs(status=self.status.name.lower())
        return dataset if dated else dataset.assign_coords(time=dataset["year"].variable)

    def _check_format(self) -> int:
        number = self.attributes.get("mpiglacier_format")
        if number is None:
            raise InputError(f"{self.path}: this is not a result of mpiglacier")
        if missing := [name for name in ATTRIBUTES if name not in self.attributes]:
            raise InputError(f"{self.path}: the attribute {missing[0]} has been removed from it")
        if number > FORMAT:
            raise InputError(
                f"{self.path}: has format {number}, and this version reads up to {FORMAT}. "
                "Upgrade mpiglacier"
            )
        if (content := self.attributes.get("mpiglacier_content", "result")) != self.content:
            raise OtherContent(
                f"{self.path}: this is a {content}, where a {self.content} is needed"
            )
        return int(number)

    def observations(self) -> Array:
        """Every observation, as the rows that an experiment has."""
        rows = np.zeros(
            self.stored("observation_kind").size if "observation_kind" in self else 0, ROW
        )
        for column in (
            ("kind", "year", "x", "value", "sigma", "line", "analysis", "flag") if rows.size else ()
        ):
            rows[column] = self[observation_variable(column)]
        for column, absent in zip(ON_A_MAP, (np.nan, np.nan, 0.0), strict=True):
            name = observation_variable(column)
            rows[column] = self[name] if name in self.names else absent
        delayed = "observation_known_year" in self
        rows["known_year"] = self["observation_known_year"] if delayed else rows["year"]
        rows["synthetic"] = rows["line"] == 0
        return rows

    def lengths_after(self, snapshots: int) -> dict[str, int]:
        """How much of each dimension in time is written, once so many legs are done."""
        reached = self._file["snapshot_year"][snapshots - 1] + INSTANT if snapshots else -np.inf
        return {
            "snapshot": snapshots,
            "time": int(np.searchsorted(self._file["year"][:], reached)),
            "analysis": int(np.searchsorted(self._file["analysis_year"][:], reached)),
        }


def _plain(attribute: Any) -> Any:
    """The NetCDF library, which xarray saves with, stores text as bytes and numbers as arrays."""
    if isinstance(attribute, np.ndarray) and attribute.size == 1:
        attribute = attribute.item()
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else attribute
