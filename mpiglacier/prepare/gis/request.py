"""This module holds what the user asked of `extract`, and what is reported back."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from pyproj import CRS

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.file_spec import FileSpec
from mpiglacier.tables.date_parser import DateOrder


@dataclass
class Request:
    """A request holds the command's files and options, and collects notes and warnings.

    `bed_is_table` is set once the bed's file has been opened. So is `fallback`, which names the
    first raster and gives its projection.
    """

    centreline: FileSpec
    bed: FileSpec
    surfaces: Sequence[FileSpec] = ()
    speeds: Sequence[FileSpec] = ()
    velocities: Sequence[tuple[FileSpec, FileSpec]] = ()
    fronts: Sequence[FileSpec] = ()
    geoid: FileSpec | float | None = None
    firn: FileSpec | float | None = None
    keep_melange: bool = False
    spacing: float = 100.0
    crs: CRS | None = None
    speed_unit: str | None = None
    date_field: str | None = None
    date_order: DateOrder | None = None
    bed_is_table: bool = False
    fallback: tuple[Path, CRS] | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def projection(self, name: object, stated: CRS | None) -> CRS:
        """Return a file's own projection, or else that of --crs, or else the first raster's."""
        if stated is not None and is_on_earth(stated):
            return stated
        if self.crs is not None:
            return self.crs
        if self.fallback is None:
            raise InputError(f"{name}: no projection is stated. Give it, as in --crs EPSG:3413.")
        path, crs = self.fallback
        self.warn(
            f"{name}: no projection is stated in full, so that of {path} was used ({crs.name}). "
            "--crs gives another."
        )
        return crs

    def muted(self) -> Self:
        """Return a copy whose notes and warnings are dropped, for a file that is read twice."""
        return replace(self, notes=[], warnings=[])

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)


def is_on_earth(crs: CRS) -> bool:
    """Tell a real projection from the placeholder that some formats store when they have none."""
    # A projection that is whole but has no name is called plain "undefined".
    return (crs.is_projected or crs.is_geographic) and not re.match("(?i)undefined.", crs.name)


def parse_crs(text: str) -> CRS:
    with suppress(RuntimeError):
        if is_on_earth(crs := CRS.from_user_input(text)):
            return crs
    raise InputError(f"--crs: {text!r} is not a known map projection, such as EPSG:3413.")
