"""A projection's answer, as plain data: each scenario, and how it differs from the control."""

import warnings
from collections.abc import Iterator

import numpy as np

from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.models.interface import Status
from mpiglacier.storage.projection import GT_PER_MM, SINCE_THE_BRANCH, Projection
from mpiglacier.storage.variables import RunStatus
from mpiglacier.units import KG_PER_GT, Array
from mpiglacier.verification.cautions import unfinished
from mpiglacier.verification.scores import Summary

MID_CENTURY = 2050.0

STATISTICS = ("median", "p05", "p95", "mean")

CAUSES = ("retreat_sensitivity", "scenario", "glacier")

OPEN_BUDGET = 0.01

THINNED = 40.0
"""Metres by which a scenario's median member may thin near the inflow, beyond the control's.
Below this, a longer catchment adds under 5 % to Helheim's sea level."""


def series_at(projection: Projection, scenario: int, years: Array) -> dict[str, Array]:
    """One scenario's quantities, by time and member. A discharge is a mean of the year before."""
    known = projection["year"]

    def read(name: str, *more: int) -> Array:
        return projection.stored(name)[(scenario, slice(known.size), *more)]

    def at(values: Array, times: Array) -> Array:
        row = np.interp(times, known, np.arange(known.size)).round(6)
        before, after = values[np.floor(row).astype(int)], values[np.ceil(row).astype(int)]
        return before + (row % 1)[:, None] * (after - before)

    found = {"terminus_m": at(read("terminus"), years)}
    if "sea_level" in projection:
        rise = at(read("sea_level"), years)
        found = {"sea_level_mm": rise, "mass_loss_gt": rise * GT_PER_MM} | found
    if "gate_discharge" in projection:
        rates = read("gate_discharge", int(projection["gate_x"].argmax()))
        total = np.cumsum(np.diff(known)[:, None] * (rates[1:] + rates[:-1]) / 2, axis=0)
        total = np.vstack([0 * rates[:1], total])
    elif "calved" in projection:
        total = read("calved") * projection.config.constants.ice_density / KG_PER_GT
    else:
        return found
    # The first year has no year before it, so its own mean stands in.
    last = np.clip(years, min(known[0] + 1, known[-1]), None)
    first = np.maximum(last - 1, known[0])
    spans = np.maximum(last - first, INSTANT)[:, None]
    return found | {"discharge_gt_per_yr": (at(total, last) - at(total, first)) / spans}


def statistics(values: Array) -> Array:
    """`STATISTICS` along the first axis, over the members on the last that are not lost."""
    if np.isfinite(values).all():  # This is many times as fast.
        return np.array([*np.quantile(values, [0.5, 0.05, 0.95], axis=-1), values.mean(axis=-1)])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        quantiles = np.nanquantile(values, [0.5, 0.05, 0.95], axis=-1)
        return np.array([*quantiles, np.nanmean(values, axis=-1)])


class Outlook:
    """Every scenario at some times. Each member is compared with its own control."""

    def __init__(self, projection: Projection, years: Array) -> None:
        self.years, self.names = years, projection["scenario_name"].tolist()
        self.own: list[dict[str, Array]] = []  # for each scenario and quantity, `statistics`
        self.less_control: list[dict[str, Array]] = []
        control, rises = series_at(projection, 0, years), []
        for i in range(len(self.names)):
            series = series_at(projection, i, years)
            changes = {name: series[name] - control[name] for name in series}
            self.own.append({name: statistics(own) for name, own in series.items()})
            self.less_control.append({name: statistics(own) for name, own in changes.items()})
            rises.append(changes.get("sea_level_mm", np.nan * changes["terminus_m"]))
        sensitivities = projection["retreat_sensitivity"][1:]
        by_time = np.swapaxes(rises, 0, 1)[:, 1:]
        self.shares = np.array([spread_shares(own, sensitivities) for own in by_time])


def spread_shares(values: Array, sensitivities: Array) -> Array:
    """The shares of `CAUSES` in the variance of some values, by scenario and member.

    The scenario's is that of the scenarios' means. Within a scenario, κ's is what a broken line in
    κ explains, and the rest is the glacier's: its state, its parameters and its noise.
    """
    parts, means = [], []
    for own, kappa in zip(values, sensitivities, strict=True):
        own, kappa = own[np.isfinite(own)], np.nan_to_num(kappa[np.isfinite(own)])
        if not own.size:
            continue
        knots = np.unique(np.quantile(kappa, np.linspace(0, 1, min(own.size // 10, 6) + 2)))
        hats = np.array([np.interp(kappa, knots, row) for row in np.eye(knots.size)]).T
        misses = own - hats @ np.linalg.lstsq(hats, own)[0]
        rest = min(misses.var() * (own.size - 1) / max(own.size - knots.size, 1), own.var())
        rest = rest if knots.size > 1 else own.var()
        parts.append([own.var() - rest, rest])
        means.append(own.mean())
    if not parts:
        return np.full(len(CAUSES), np.nan)
    variances = np.insert(np.mean(parts, axis=0), 1, np.var(means))
    return variances / (variances.sum() or np.nan)


def summarise_projection(projection: Projection) -> Summary:
    config, years, whole = projection.config, projection["year"], projection.stored("year")
    dated = config.time.calendar.dated
    middle = [MID_CENTURY] if dated and years.size and years[0] < MID_CENTURY < years[-1] else []
    outlook = Outlook(projection, np.array([*middle, years[-1]])) if years.size else None
    summary = {
        "title": projection.attributes["title"],
        "status": projection.status.name.lower(),
        "complete": projection.status == RunStatus.FINISHED,
        "dated": dated,
        "branch": float(whole[0]),
        "end": float(whole[-1]),
        "reached": float(years[-1]) if years.size else None,
        "members": config.ensemble.members,
        "per_metre_of_width": config.per_metre_of_width,
        "scenarios": list(_scenarios(projection, outlook)) if outlook else [],
        "spread": [
            {"year": float(year)} | _plain(CAUSES, shares)
            for year, shares in (zip(outlook.years, outlook.shares, strict=True) if outlook else ())
        ],
    }
    return summary | {"warnings": [*unfinished(projection), *_warnings(projection, summary)]}


def _plain(names: tuple[str, ...], values: Array) -> Summary:
    pairs = zip(names, values.tolist(), strict=True)
    return {name: value + 0.0 if value == value else None for name, value in pairs}


def _scenarios(projection: Projection, outlook: Outlook) -> Iterator[Summary]:
    status, lost_years = projection["member_status"], projection["member_lost_year"]
    thinning = projection["inflow_thinning"]

    def at(quantities: dict[str, Array], time: int) -> Summary:
        return {name: _plain(STATISTICS, own[:, time]) for name, own in quantities.items()}

    for i, name in enumerate(outlook.names):
        own, less = outlook.own[i], outlook.less_control[i]
        medians = statistics(np.array([thinning[i], thinning[i] - thinning[0]]))[0]
        yield {
            "name": name,
            "at": [
                {"year": float(year), **at(own, time), "less_control": at(less, time)}
                for time, year in enumerate(outlook.years)
            ],
            "held_members": np.flatnonzero(projection["member_held"][i]).tolist(),
            "lost_members": [
                {"member": m, "year": float(lost_years[i, m]), "cause": Status(status[i, m]).words}
                for m in np.flatnonzero(status[i]).tolist()
            ],
            "inflow_thinning_m": _plain(("median", "less_control"), medians),
            "mass_budget": _budget(projection, i),
        }


def _budget(projection: Projection, scenario: int) -> Summary | None:
    """The mean member's volumes since the branch, and the worst residual of any member."""
    if "volume" not in projection:
        return None
    rows = [0, projection.lengths["time"] - 1]
    stored = {"storage": "volume", "storage_above_flotation": "volume_above_flotation"}
    terms = {
        name: np.diff(projection.stored(variable)[scenario, rows], axis=0)[0]
        for name, variable in ({name: name for name in SINCE_THE_BRANCH} | stored).items()
    }
    gaps = terms["inflow"] - terms["melted"] - terms["calved"] - terms["storage"]
    *means, gap = statistics(np.array([*terms.values(), gaps]))[-1]
    inflow = means[0] or np.nan
    residuals = [gap / inflow, np.fmax.reduce(abs(gaps)) / inflow]
    names = (*terms, "residual_over_inflow", "largest_residual_over_inflow")
    return _plain(names, np.array([*means, *residuals]))


def _warnings(projection: Projection, summary: Summary) -> Iterator[str]:
    yield from projection.json("input_warnings")
    scenarios, members = summary["scenarios"], summary["members"]
    if summary["per_metre_of_width"]:
        yield "The glacier has no glacier.width, so its masses and sea level are for 1 m of width"
    if held := {s["name"]: len(s["held_members"]) for s in scenarios if s["held_members"]}:
        yield (
            f"Up to {max(held.values())} of the {members} members, in {_listed(held)}, reached an "
            "end of the grid or of the known bed, or thinned away, and were held there. They are "
            "in the statistics, but only a longer grid and bed would show their whole change"
        )
    if lost := {s["name"]: s["lost_members"] for s in scenarios if s["lost_members"]}:
        causes = dict.fromkeys(member["cause"] for own in lost.values() for member in own)
        yield (
            f"Up to {max(map(len, lost.values()))} of the {members} members were lost in "
            f"{_listed(lost)} ({'; '.join(causes)}). The statistics are of the others, which are "
            "seldom a fair sample"
        )
    thinning = {s["name"]: s["inflow_thinning_m"]["less_control"] or 0.0 for s in scenarios}
    if thinned := {name: metres for name, metres in thinning.items() if metres > THINNED}:
        remedy = "grid.start further inland"
        if projection.config.get("balance.speed"):
            remedy = "more of it, by --set grid.inland=METRES. A century can need 150000"
        yield (
            f"Thinning has reached the inflow in {_listed(thinned)}, by up to "
            f"{max(thinned.values()):,.0f} m. If it spread from the front, the catchment is too "
            f"short and the sea level too low. Run the reanalysis again with {remedy}"
        )
    gaps = {s["name"]: (s["mass_budget"] or {}).get("residual_over_inflow") or 0 for s in scenarios}
    if missed := {name: abs(gap) for name, gap in gaps.items() if abs(gap) > OPEN_BUDGET}:
        yield (
            f"The mass budget misses by up to {max(missed.values()):.1%} of the inflow in "
            f"{_listed(missed)}. Run the reanalysis again with half of grid.dx"
        )
    if projection.config.get("balance.fit_melt"):
        yield (
            "balance.fit_melt keeps up a false melt, which damps any change. "
            "Project from a run with balance.fit_width in its place"
        )
    if idle := [s["name"] for s in scenarios[1:] if s["at"][-1] == scenarios[0]["at"][-1]]:
        yield (
            f"{_listed(idle)} came out the same as the control. A calving key acts only under its "
            "own law, and a climate only on a marine front and by its change in time"
        )


def _listed(names: dict | list) -> str:
    first = list(names)[:3]
    return ", ".join(first) + f" and {len(names) - 3} more" * (len(names) > 3)
