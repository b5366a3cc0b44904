"""A result's speed and discharge at one place, and their scores against the records there."""

from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.storage.reading import Result
from mpiglacier.units import Array
from mpiglacier.verification.baselines import LEAST_PAST, Fronts
from mpiglacier.verification.bootstrap import block_length, error_ratio
from mpiglacier.verification.records import held_out_after, share_of
from mpiglacier.verification.scores import Summary
from mpiglacier.verification.series import (
    Estimate,
    Monthly,
    month_numbers,
    monthly_medians,
    series_errors,
    series_score,
    simple_series,
)
from mpiglacier.verification.sparse import members_at

QUANTITIES = {Kind.VELOCITY: ("speed", "m/yr"), Kind.DISCHARGE: ("discharge", "Gt/yr")}

LEAST_MONTHS, MOST_PLACES = 6, 8
"""A series is a place that was observed in so many months. Of more places, some are chosen."""

PERSISTENCE = 0.5
"""Years over which a series' errors are taken to be related, and so the span of a block."""


class Modelled(NamedTuple):
    """A quantity through time. Its columns are the members, or else a mean and a σ."""

    years: Array
    values: Array
    has_members: bool

    def estimate(self, values: Array) -> Estimate:
        """The estimate that these values give, or rows that were made from them."""
        return Estimate.of_members(values) if self.has_members else Estimate.of_moments(*values.T)


def gate_at(result: Result, x: float) -> int | None:
    """The nearest gate, if it is within half a cell."""
    gaps = abs(np.array(result.config.output.gates) - x)
    return int(gaps.argmin()) if gaps.size and gaps.min() <= result.config.axis.dx / 2 else None


def at_gate(result: Result, name: str, gate: int) -> Array:
    """A gate's variable by time and member, where at least half of the members have ice there."""
    values = result.stored(name)[: result.lengths["time"], gate]
    alive = np.isfinite(result["terminus"]).sum(axis=1)
    return np.where((2 * np.isfinite(values).sum(axis=1) >= alive)[:, None], values, np.nan)


def modelled(result: Result, kind: Kind, x: float, mapped: bool = False) -> dict[str, Modelled]:
    """What a result holds of a speed or a discharge at x, with the best estimate first.

    A place that is `mapped` may lie off the line, so no gate stands for it.
    """
    name, gate = f"gate_{QUANTITIES[kind][0]}", gate_at(result, x)
    if gate is not None and name in result and not mapped:
        stages = {"smoothed": f"{name}_smoothed", "filtered": name}
        return {
            stage: Modelled(result["year"], at_gate(result, variable, gate), True)
            for stage, variable in stages.items()
            if variable in result
        }
    return {
        "profiles": Modelled(result["snapshot_year"], result.kind.flow_at(result, kind, x), False)
    }


def records(result: Result, rows: Array, kind: Kind) -> list[Array]:
    """The rows of each series of one kind, in order of x. Those at gates are always among them."""
    rows = rows[(rows["kind"] == kind) & (rows["cover"] == 0)]  # The boxes of a map are none.
    months = month_numbers(rows["year"], result.config.time.calendar)
    seen = set(zip(rows["x"].tolist(), months.tolist(), strict=True))
    places, counts = np.unique([x for x, _ in seen], return_counts=True)
    places = places[counts >= LEAST_MONTHS]
    spaced = np.linspace(0, places.size - 1, min(places.size, MOST_PLACES)).round()
    gated = [x for x in places if np.isclose(x, result.config.output.gates, rtol=0, atol=1).any()]
    return [rows[rows["x"] == x] for x in np.union1d(places[spaced.astype(int)], gated)]


def flow_scores(result: Result, rows: Array, since: float) -> list[Summary]:
    """The scores of each series. Rows that were held out are scored apart from the others."""
    if not result.lengths["time"]:
        return []
    seen, found = rows[rows["kind"] == Kind.TERMINUS], []
    fronts = Fronts(result.config.time.calendar.days(seen["year"]), seen["value"])
    for kind, (quantity, unit) in QUANTITIES.items():
        until = held_out_after(result, kind)
        for record in records(result, rows, kind):
            x, later = float(record["x"][0]), record["year"] > until
            stages = modelled(result, kind, x, np.isfinite(record["easting"][0]))
            for own in (record[~later], record[later]):
                used = (own["flag"] == QualityFlag.USED).any()
                cut = np.inf if used else _end_of_past(result, record, own, (until, since))
                past = record[record["year"] <= cut]
                own = _on_the_ice(own[own["year"] >= since - INSTANT], stages)
                if own.size:
                    about = {"quantity": quantity, "unit": unit, "x": x, "assimilated": bool(used)}
                    about["share"] = share_of(result, kind)
                    about["fitted_until"] = cut if np.isfinite(cut) else None
                    found.append(about | _score(result, own, past, stages, fronts))
    return found


def _end_of_past(result: Result, record: Array, own: Array, cuts: tuple[float, ...]) -> float:
    """The first cut that has enough of the record before it and some of these rows after it."""
    months = month_numbers(record["year"], result.config.time.calendar)
    for cut in cuts:
        enough = np.unique(months[record["year"] <= cut]).size >= LEAST_PAST
        if enough and (own["year"] > cut).any():
            return cut
    return np.inf


def _on_the_ice(rows: Array, stages: dict[str, Modelled]) -> Array:
    """The rows within the run for which every stage has a value."""
    for years, values, _ in stages.values():
        within = (rows["year"] >= years[0] - INSTANT) & (rows["year"] <= years[-1] + INSTANT)
        rows = rows[within & np.isfinite(members_at(years, values, rows["year"])).any(axis=1)]
    return rows


def _score(
    result: Result, rows: Array, past: Array, stages: dict[str, Modelled], fronts: Fronts
) -> Summary:
    """The model and the baselines on the months that all have. One that has none stays out."""
    calendar = result.config.time.calendar

    def by_month(own: Array) -> Monthly:
        years, front = own["year"], fronts.at(calendar.days(own["year"]))
        return Monthly.of(
            month_numbers(years, calendar), years, own["known_year"], own["value"], front
        )

    record, months = by_month(rows), month_numbers(rows["year"], calendar)
    simple = simple_series(by_month(past), record)
    rivals = {name: values for name, values in simple.items() if np.isfinite(values).any()}
    cases = np.isfinite(sum(rivals.values(), record.value))
    observed, years = record.value[cases], record.first[cases]
    block, model = block_length(years, PERSISTENCE), {}
    for stage, series in stages.items():
        medians = monthly_medians(months, members_at(series.years, series.values, rows["year"]))
        estimate = series.estimate(medians).subset(cases)
        model[stage] = series_score(estimate, observed) | {
            f"{name}_ratio": error_ratio(estimate.mean - observed, values[cases] - observed, block)
            if name in rivals
            else None
            for name, values in simple.items()
        }
    return {
        "cases": int(cases.sum()),
        "first": float(years[0]),
        "last": float(years[-1]),
        "block": block,
        "model": model,
        "baselines": {name: series_errors(own[cases], observed) for name, own in rivals.items()},
    }
