"""Scores of the front: at the analyses, and in free forecasts beside two simple ones."""

from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.storage.reading import Result
from mpiglacier.units import Array
from mpiglacier.verification.baselines import Fronts
from mpiglacier.verification.bootstrap import block_length, error_ratio
from mpiglacier.verification.records import held_out_after, reference_fronts, rows_at
from mpiglacier.verification.scores import Summary, rms, score
from mpiglacier.verification.sparse import members_at, observed_near

DENSE = 0.75
"""A record is dense if this share of the cases that it could score has a front at the target."""


class Cases(NamedTuple):
    """Forecasts and what they are held to. Times are in days, and arrays are by issue and lead."""

    issued: Array
    days: Array
    truth: Array
    members: Array


def terminus_scores(result: Result, rows: Array, since: float) -> Summary:
    """A twin's first cycle is left out: it shows only how wrong the prior was made."""
    years, truth = result["analysis_year"], reference_fronts(result, rows)
    kept = (years >= since - INSTANT) & (np.arange(years.size) >= bool(result.config.twin))
    ensembles = {"forecast": result["terminus_forecast"], "analysis": result["terminus_analysis"]}
    if "open_loop_terminus" in result:
        ensembles["open_loop"] = rows_at(result, "open_loop_terminus", years)
    scores = {name: score(values[kept], truth[kept]) for name, values in ensembles.items()}
    return {name: found for name, found in scores.items() if found}


def lead_scores(result: Result, rows: Array, since: float) -> list[Summary]:
    kept = result["analysis_year"] >= since - INSTANT
    if "lead_terminus" not in result or not kept.any():
        return []
    seen = rows[rows["kind"] == Kind.TERMINUS]
    issued, days, truth, forecasts = forecast_cases(result, seen, kept)
    simple, lost = _simple_forecasts(result, seen, issued, days), _forecast_losses(result)[1][kept]
    leads = []
    for i, lead in enumerate(result["lead_days"]):
        cases = np.isfinite(truth[:, i]) & np.isfinite(forecasts[:, i]).any(axis=1)
        # A row holds the cases that all its forecasts have. One that has none stays out of it.
        rivals = {n: v[:, i] for n, v in simple.items() if np.isfinite(v[cases, i]).any()}
        for values in rivals.values():
            cases &= np.isfinite(values)
        if not (scores := score(forecasts[cases, i], truth[cases, i])):
            continue
        errors = np.nanmean(forecasts[cases, i], axis=1) - truth[cases, i]
        block = block_length(issued[cases], lead)
        scores |= {"mean_days": float((days[:, i] - issued)[cases].mean()), "block": block}
        for name in simple:
            rival = (rivals[name] - truth[:, i])[cases] if name in rivals else None
            scores[f"{name}_rmse"] = None if rival is None else rms(rival)
            scores[f"{name}_ratio"] = None if rival is None else error_ratio(errors, rival, block)
        leads.append({"days": float(lead), **scores, "lost": int(lost[:, i].sum())})
    return leads


def forecast_cases(result: Result, seen: Array, kept: Array) -> Cases:
    """Each forecast at its target or, in a sparse record, on a nearby date that was observed."""
    calendar, leads = result.config.time.calendar, result["lead_days"]
    issued, members = calendar.days(result["analysis_year"][kept]), result["lead_terminus"][kept]
    targets = issued[:, None] + leads
    if result.config.twin:
        years = calendar.years(targets)
        truth = np.interp(years, result["year"], result["truth_terminus"], right=np.nan)
        return Cases(issued, targets, truth, members)
    fronts = Fronts(calendar.days(seen["year"]), seen["value"])
    truth = np.vectorize(fronts.truth)(targets, issued[:, None])
    made = np.isfinite(members).sum(axis=2) > 0
    dates, found = observed_near(fronts, issued, leads, made)
    direct = made & np.isfinite(truth)
    moved = np.isfinite(found) & ~direct
    if direct.sum() < DENSE * (direct | moved).sum():
        paths = np.concatenate([result["terminus_analysis"][kept][:, None], members], axis=1)
        for i, path in enumerate(paths):
            ahead = dates[i, moved[i]] - issued[i]
            members[i, moved[i]] = members_at(np.append(0.0, leads), path, ahead)
        targets, truth = np.where(moved, dates, targets), np.where(moved, found, truth)
    return Cases(issued, targets, truth, members)


def _simple_forecasts(result: Result, seen: Array, issued: Array, days: Array) -> dict[str, Array]:
    """Both baselines, from the fronts that were known at each issue and are not held out."""
    calendar = result.config.time.calendar
    # Where lines are assimilated, their means are only compared, but are not unknown for that.
    kind = Kind.FRONT if result.config.get(Kind.FRONT.key) else Kind.TERMINUS
    seen = seen[seen["year"] <= held_out_after(result, kind)]
    fronts, known = (
        Fronts(calendar.days(seen["year"]), seen["value"]),
        calendar.days(seen["known_year"]),
    )
    persistence, seasonal = np.empty((2, *days.shape))
    for i, day in enumerate(issued):
        past = fronts.known_by(day, known)
        persistence[i], seasonal[i] = past.persistence(day), past.seasonal(day, days[i])
    return {"persistence": persistence, "seasonal": seasonal}


def _forecast_losses(result: Result) -> tuple[Array, Array]:
    """How many members' forecasts were started toward each lead, and how many were lost by then."""
    arrived, calendar = np.isfinite(result["lead_terminus"]), result.config.time.calendar
    targets = calendar.days(result["analysis_year"])[:, None] + result["lead_days"]
    made = arrived.any(axis=2)
    alive = np.isfinite(result["terminus_analysis"])
    if "lead_status" in result:  # without it, a forecast that lost every member leaves no trace
        all_lost = ((result["lead_status"] > 0) | ~alive).all(axis=1, keepdims=True)
        made |= all_lost & (calendar.years(targets) <= result.config.time.span[1] + INSTANT)
    started = made * alive.sum(axis=1, keepdims=True)
    return started, started - arrived.sum(axis=2)


def lost_forecasts(result: Result) -> list[Summary]:
    if "lead_terminus" not in result:
        return []
    started, lost = (counts.sum(axis=0) for counts in _forecast_losses(result))
    return [
        {"days": float(days), "lost": int(lost[i]), "started": int(started[i])}
        for i, days in enumerate(result["lead_days"])
        if lost[i]
    ]
