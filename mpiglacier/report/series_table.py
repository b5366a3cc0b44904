"""A result's series as one CSV table, each with its mean and its 90 % interval."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mpiglacier.atomic_write import replacing, writing
from mpiglacier.dates import Calendar
from mpiglacier.report.files import prepare_target
from mpiglacier.report.projection import csv_columns
from mpiglacier.report.view import envelope
from mpiglacier.storage.projection import Projection, open_either
from mpiglacier.storage.reading import Result
from mpiglacier.units import Array
from mpiglacier.verification.budget import BUDGET
from mpiglacier.verification.flow import at_gate

GATE_UNITS = {"speed": "m/yr", "thickness": "m", "discharge": "Gt/yr"}

FIRST_COLUMNS = b"year,terminus_mean (m),terminus_p05 (m),terminus_p95 (m),"
SIGNATURES = (FIRST_COLUMNS, b"date," + FIRST_COLUMNS, b"scenario,year,", b"scenario,date,year,")
"""How such a table begins. No other existing file is replaced."""


def write_series(path: Path, table: Path) -> None:
    """Write a row for each output time of a result, or each scenario and year of a projection."""
    with open_either(path) as result:
        prepare_target(table, "a table of series from `summary --csv`", *SIGNATURES)
        columns = _of_a_projection(result) if isinstance(result, Projection) else _of_a_run(result)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    with writing(table), replacing(table) as stream:
        stream.write(text.getvalue().encode())


def _of_a_run(result: Result) -> dict[str, list[str]]:
    columns = _times(result["year"], result.config.time.calendar)
    for name, unit, members in _series(result):
        low, mean, high = envelope(members)
        for part, values in (("mean", mean), ("p05", low), ("p95", high)):
            columns[f"{name}_{part} ({unit})"] = _cells(values, ".10g")
    return columns


def _of_a_projection(projection: Projection) -> dict[str, list[str]]:
    names, years, numbers = csv_columns(projection)
    # A spreadsheet would take a name that begins like a formula for one.
    columns = {"scenario": ["'" * name.startswith(tuple("=+-@")) + name for name in names]}
    columns |= _times(years, projection.config.time.calendar)
    return columns | {name: _cells(values + 0.0, ".10g") for name, values in numbers.items()}


def _times(years: Array, calendar: Calendar) -> dict[str, list[str]]:
    columns = {"year": _cells(years, ".8f")}
    if not calendar.dated:
        return columns
    seconds = np.round(calendar.days(years) * 86_400).astype(np.int64).astype("M8[s]")
    return {"date": seconds.astype(str).tolist()} | columns


def _series(result: Result) -> Iterator[tuple[str, str, Array]]:
    """Each series that the result has: its name, its unit, and its values by time and member."""
    volume = "m3 per m of width" if result.config.per_metre_of_width else "m3"
    units = dict.fromkeys(("terminus", "terminus_smoothed", "grounding_line"), "m")
    units |= dict.fromkeys(("volume", "volume_above_flotation", *BUDGET, "flux_correction"), volume)
    yield from ((name, unit, result[name]) for name, unit in units.items() if name in result)
    for gate, x in enumerate(result.config.output.gates):
        for quantity, unit in GATE_UNITS.items():
            for name in (quantity, f"{quantity}_smoothed"):
                if f"gate_{name}" in result:
                    yield f"gate_{x:.10g}_{name}", unit, at_gate(result, f"gate_{name}", gate)


def _cells(values: Array, form: str) -> list[str]:
    return [format(value, form) if value == value else "" for value in values.tolist()]
