"""What a model's calibration is given, and what it gives back."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mpiglacier.calibration.draft import Draft

Map = Callable[[list[Callable[[], Any]]], list[Any]]
"""Runs some tasks over the ranks, and returns their results in order."""

Progress = Callable[[float, str], None]
"""A function that is told the share of the work that is done, and what is being done."""


class Outcome(NamedTuple):
    draft: Draft
    until: float  # the last time of the data that the fit could see
    warnings: list[str]
    page: Callable[[str, list[str]], str]  # its HTML, given the config's name and all warnings


Calibrator = Callable[[Map, Progress], Outcome]
