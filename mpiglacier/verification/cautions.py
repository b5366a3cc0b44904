"""The warnings of a summary: what a reader should know before trusting a run."""

from collections.abc import Iterator

import numpy as np

from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.assimilation.quality_control import COLLAPSE_ADVICE, is_collapsed
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.storage.reading import Result
from mpiglacier.storage.variables import RunStatus
from mpiglacier.units import Array
from mpiglacier.verification.records import by_analysis
from mpiglacier.verification.scores import Summary

OPEN_BUDGET = 0.02

BAD_MISS = 0.2
"""The relative error of a series' monthly medians, unless their own past mean does about as ill."""

FEWEST_REJECTED, REJECTED_SHARE = 8, 0.15

HONEST_SPREAD = (0.5, 2.0)
ENOUGH_CASES = 20
"""With fewer, an honest ensemble's spread/error could leave that range by chance."""


def unfinished(result: Result) -> Iterator[str]:
    if result.status != RunStatus.FINISHED:
        name, status = result.config.time.calendar.name, result.status.name.lower()
        reached = f"up to {name(result['year'][-1])}" if result.lengths["time"] else "no time yet"
        yield f"This result is not whole ({status.replace('_', ' ')}): it covers {reached}"


def run_warnings(result: Result, rows: Array, summary: Summary) -> list[str]:
    name = result.config.time.calendar.name
    warnings = [*unfinished(result), *result.json("input_warnings")]
    if lost := summary["lost_members"]:
        named = [f"member {m['member']} at {name(m['year'])} ({m['cause']})" for m in lost[:10]]
        listed = "; ".join(named + ["..."] * (len(lost) > 10))
        warnings.append(f"{len(lost)} of the members were lost: {listed}")
    if copies := len(summary["lost_in_open_loop"]):
        warnings.append(
            f"The open loop lost {copies} of its {result.config.ensemble.members} members, "
            "and is scored on those that were left at each time"
        )
    if leads := summary["lost_forecasts"]:
        listed = ", ".join(
            f"{lead['lost']:,} of {lead['started']:,} by {lead['days']:g} days"
            for lead in (leads if len(leads) < 6 else [leads[0], leads[-1]])
        )
        warnings.append(
            f"Members were lost during free forecasts: {listed}. The scores are of the forecasts "
            "that were left, which are seldom a fair sample"
        )
    residual = (summary["mass_budget"] or {}).get("residual_over_inflow") or 0.0
    if abs(residual) > OPEN_BUDGET:
        warnings.append(
            f"The mass budget misses by {abs(residual):.1%} of the inflow, so the grid is too "
            "coarse somewhere. Halve grid.dx, or look for a step in the profile, "
            "as a wrong inflow speed makes"
        )
    if ignored := _collapsed_analyses(result, rows):
        warnings.append(
            f"{len(ignored)} of the analyses, from {name(ignored[0])} on, missed their fronts "
            f"by far more than their spread. {COLLAPSE_ADVICE}"
        )
    return [*warnings, *_missed_series(summary), *_rejected_rows(rows), *spread_warnings(summary)]


def _missed_series(summary: Summary) -> Iterator[str]:
    for series in summary["series"]:
        scores = next(iter(series["model"].values()))
        error, simple = scores["relative_rmse"] or 0.0, series["baselines"].get("past_mean")
        if error > BAD_MISS and not (simple and scores["rmse"] < 1.5 * simple["rmse"]):
            yield (
                f"The run misses the {series['quantity']} at x = {series['x']:,.0f} m by "
                f"{error:.0%}, with a bias of {scores['bias']:+,.4g} {series['unit']}. Look there "
                "for a wrong bed or width, or for an outlier in balance.speed"
            )


def _rejected_rows(rows: Array) -> Iterator[str]:
    """The gate is for lone outliers. A point of a series is judged apart from the others."""
    rows = rows[np.isin(rows["flag"], [QualityFlag.USED, QualityFlag.STOPPED_BY_THE_GATE])]
    for kind in Kind:
        own = rows[rows["kind"] == kind]
        stopped = own["flag"] == QualityFlag.STOPPED_BY_THE_GATE
        place = np.unique(own["x"], return_inverse=True)[1]
        counts = np.append(np.bincount(place, stopped), stopped.sum())
        totals = np.append(np.bincount(place), own.size)
        if ((counts >= FEWEST_REJECTED) & (counts > REJECTED_SHARE * totals)).any():
            key, x = kind.key, own["x"][stopped]
            yield (
                f"The gate rejected {stopped.sum():,} of {own.size:,} rows of {key}, about "
                f"x = {np.median(x):,.0f} m. So many are no outliers: the run is wrong there, "
                f"or {key}.sigma is too small"
            )


def _collapsed_analyses(result: Result, rows: Array) -> list[float]:
    """The times of those that missed all their fronts, even allowing for the front's own motion."""
    years, analysed, collapsed = result["analysis_year"], result["terminus_analysis"], []
    fronts = by_analysis(rows[rows["flag"] == QualityFlag.USED], Kind.TERMINUS, years.size)
    for i, own in enumerate(fronts):
        termini = analysed[i, np.isfinite(analysed[i])]
        moved = _moved_since(result, i, own["year"]) if own.size else None
        if moved is not None and is_collapsed(termini, own["value"], own["sigma"], moved):
            collapsed.append(years[i])
    return collapsed


def _moved_since(result: Result, analysis: int, years: Array) -> Array:
    """How far the mean terminus moved from some times until just before an analysis."""
    times = result["year"]
    first = max(times.searchsorted(years.min()) - 1, 0)
    last = times.searchsorted(result["analysis_year"][analysis] - INSTANT)
    path = np.vstack(
        [result.stored("terminus")[first:last], result.stored("terminus_forecast")[analysis]]
    )
    means = np.nanmean(path, axis=1)
    return means[-1] - np.interp(years, times[first : last + 1], means)


def spread_warnings(summary: Summary) -> list[str]:
    """Judge the free forecasts by their median lead, or else the forecasts at the analyses."""
    candidates = {
        "free forecasts": summary["leads"],
        "forecasts at the analyses": [summary["terminus"].get("forecast")],
    }
    for name, scores in candidates.items() if summary["members"] > 1 else ():
        ratios = [
            own["spread_over_error"]
            for own in scores
            if own and own["cases"] >= ENOUGH_CASES and own["spread_over_error"] is not None
        ]
        if not ratios:
            continue
        ratio, (least, most) = np.median(ratios), HONEST_SPREAD
        if least <= ratio <= most:
            return []
        fault, remedy = ("narrow", "Raise") if ratio < least else ("wide", "Lower")
        return [
            f"The spread of the {name} is {ratio:.2f} times their error, so the front's intervals "
            f"are too {fault}. {remedy} the noise under [forcing] or the widths under [spread]"
        ]
    return []
