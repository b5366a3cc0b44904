"""A result's scores, as plain data."""

import numpy as np

from mpiglacier.assimilation.moments import mean_and_spread
from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.dates import decimal_year
from mpiglacier.models.interface import Status
from mpiglacier.storage.reading import Result
from mpiglacier.storage.variables import RunStatus
from mpiglacier.verification.budget import mass_budget
from mpiglacier.verification.cautions import run_warnings
from mpiglacier.verification.flow import flow_scores
from mpiglacier.verification.fronts import lead_scores, lost_forecasts, terminus_scores
from mpiglacier.verification.records import are_spare, valid_observations
from mpiglacier.verification.scores import Summary


def summarise(result: Result, since: float | None = None) -> Summary:
    """Scores are of the ensemble mean. `since` leaves out earlier forecasts and months."""
    config, years = result.config, result["year"]
    if since is None and config.forecast.score_from is not None:
        since = decimal_year(config.forecast.score_from)
    rows = valid_observations(result)
    first = -np.inf if since is None else since
    summary = {
        "title": result.attributes["title"],
        "status": result.status.name.lower(),
        "complete": result.status == RunStatus.FINISHED,
        "dated": config.time.calendar.dated,
        "start": config.time.span[0],
        "end": config.time.span[1],
        "reached": float(years[-1]) if years.size else None,
        "members": config.ensemble.members,
        "lost_members": lost_members(result, "member"),
        "lost_in_open_loop": lost_members(result, "open_loop"),
        "lost_forecasts": lost_forecasts(result),
        "scored_against": "truth" if config.twin else "observations",
        "scored_since": since,
        "last_terminus": _last_terminus(result),
        "terminus": terminus_scores(result, rows, first),
        "leads": lead_scores(result, rows, first),
        "series": flow_scores(result, rows, first),
        **{"surface": [], "speed": []} | result.kind.scores(result, rows),
        "parameters": _parameters(result),
        "observations": _fates(result),
        "mass_budget": mass_budget(result),
        "seconds": dict(
            zip(
                result["phase_name"], np.nan_to_num(result["phase_seconds"]).T.tolist(), strict=True
            )
        ),
    }
    return summary | {"warnings": run_warnings(result, rows, summary)}


def lost_members(result: Result, group: str) -> list[Summary]:
    if f"{group}_status" not in result:
        return []
    status, years = result[f"{group}_status"], result[f"{group}_lost_year"]
    return [
        {"member": int(i), "year": float(years[i]), "cause": Status(status[i]).words}
        for i in np.flatnonzero(status)
    ]


def _last_terminus(result: Result) -> Summary | None:
    if not result.lengths["time"] or "terminus" not in result:
        return None
    termini = result.stored("terminus")[result.lengths["time"] - 1]
    mean, spread = mean_and_spread(termini[:, None])
    return {"mean": float(mean[0]), "spread": float(spread[0])}


def _parameters(result: Result) -> list[Summary]:
    if "parameter_key" not in result or not result.lengths["analysis"]:
        return []
    prior = mean_and_spread(result["parameter_prior"])
    final = mean_and_spread(result.stored("parameter_analysis")[result.lengths["analysis"] - 1])
    places, truth = result["parameter_x"], result["parameter_truth"]
    return [
        {
            "key": key,
            "x": float(places[i]) if np.isfinite(places[i]) else None,
            "truth": float(truth[i]) if result.config.twin else None,
            "prior": {"mean": float(prior[0][i]), "spread": float(prior[1][i])},
            "final": {"mean": float(final[0][i]), "spread": float(final[1][i])},
        }
        for i, key in enumerate(result["parameter_key"])
        if result.config.spread[key].estimate
    ]


def _fates(result: Result) -> Summary:
    if "observation_fate" not in result:
        return {}
    counts, rows = np.zeros((len(Kind), len(QualityFlag)), int), result.observations()
    rows = rows[~are_spare(rows)]
    np.add.at(counts, (rows["kind"], rows["flag"]), 1)
    return {
        kind.name.lower(): {
            flag.words: int(counts[kind, flag]) for flag in QualityFlag if counts[kind, flag]
        }
        for kind in Kind
        if counts[kind].any()
    }
