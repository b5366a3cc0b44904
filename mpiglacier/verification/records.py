"""The observations in a result, arranged for scoring."""

import numpy as np

from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.dates import decimal_year
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.storage.reading import Result
from mpiglacier.units import Array

UNFIT = QualityFlag.MISSING_A_VALUE, QualityFlag.WITHOUT_A_POSITIVE_SIGMA, QualityFlag.OFF_THE_GRID


def valid_observations(result: Result) -> Array:
    """The rows that hold a real measurement on the grid, whether or not the filter used them."""
    rows = result.observations()
    unfit = np.isin(rows["flag"], UNFIT)
    rows = rows[~unfit & np.isfinite(rows["value"])]
    return rows[np.argsort(rows["year"], kind="stable")]


def held_out_after(result: Result, kind: Kind) -> float:
    """The year after which rows of a kind are held out, which may be infinite."""
    source = getattr(result.config.observations, kind.name.lower(), None)
    return decimal_year(source.until) + INSTANT if source and source.until is not None else np.inf


def share_of(result: Result, kind: Kind) -> float:
    """The factor by which the result's rows of a kind differ from those of the user's table."""
    return result.config.get(f"{kind.key}.share") or 1.0


def by_analysis(rows: Array, kind: Kind, count: int) -> list[Array]:
    """The rows of one kind that belong to each analysis."""
    rows = rows[rows["kind"] == kind]
    rows = rows[np.argsort(rows["analysis"], kind="stable")]
    return np.split(rows, np.searchsorted(rows["analysis"], np.arange(count + 1)))[1:-1]


def rows_at(result: Result, name: str, years: Array) -> Array:
    """A variable in time or by snapshot, at some of its own times."""
    own = result["snapshot_year" if name.endswith(("surface", "speed")) else "year"]
    return result[name][np.searchsorted(own, years - INSTANT)]


def reference_fronts(result: Result, rows: Array) -> Array:
    """What each analysis is held to: the truth, or else the median of its latest bin of fronts."""
    years, config = result["analysis_year"], result.config
    if config.twin:
        return rows_at(result, "truth_terminus", years)
    days, reach = config.time.calendar.days, config.filter.bin_days or np.inf
    fronts = by_analysis(rows, Kind.TERMINUS, years.size)
    recent = [
        own["value"][days(own["year"]) > days(year) - reach]
        for own, year in zip(fronts, years, strict=True)
    ]
    return np.array([np.median(values) if values.size else np.nan for values in recent])


def are_spare(rows: Array) -> Array:
    """A twin keeps rows in hand, in case its front grows longer. Those it never needed."""
    return rows["synthetic"] & (rows["flag"] == QualityFlag.MISSING_A_VALUE)
