"""`calibrate` and `run`, untouched, on every shared record of a front.

Every score is of the years after a cut-off, as a ratio of RMS errors. `law` is the run's error over
that of the fitted law's own forecasts, which its exact Kalman filter makes for the same cases.
MPIGLACIER_DATA must name a folder that holds helheim/, koge_central/, koge_north/, inngia/, rink/
and northwest_fronts.csv.
"""

import logging
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd

import mpiglacier
from benchmarks.shared import summary_of
from mpiglacier.assimilation.observations import Kind
from mpiglacier.calibration.front import fit_front
from mpiglacier.calibration.front_record import FrontRecord
from mpiglacier.dates import decimal_year
from mpiglacier.parallel.launcher import use_one_thread
from mpiglacier.storage.reading import Result
from mpiglacier.verification.fronts import forecast_cases
from mpiglacier.verification.records import valid_observations
from mpiglacier.verification.scores import rms


class Case(NamedTuple):
    glacier: str | int  # a folder, or the number of a record of the north-west
    until: int
    changes: dict[str, Any]


YEARLY = {"forecast.lead_days": [365, 730, 1826]}
START = pd.Timestamp("2007-07-01")


def north_west() -> pd.DataFrame:
    return pd.read_csv(Path(os.environ["MPIGLACIER_DATA"]) / "northwest_fronts.csv")


def monthly() -> list[Case]:
    glaciers = (
        ("helheim", (2012, 2015), {}),
        ("koge_central", (2018, 2019), {"glacier.width": 2980}),
        ("koge_north", (2018, 2019), {"glacier.width": 3756}),
    )
    return [Case(glacier, year, changes) for glacier, years, changes in glaciers for year in years]


def yearly() -> list[Case]:
    """Rink and Inngia are 17 and 19. The priors were chosen with sight of these records too."""
    others = sorted(set(north_west().glacier.tolist()) - {17, 19})
    return [Case(glacier, 2010, YEARLY) for glacier in ("inngia", "rink", *others[::3])]


GROUPS = {"monthly": monthly, "yearly": yearly}


def made_up(number: int, folder: Path) -> Path:
    """A record of the north-west, set on a plain glacier whose front is at 30 km at the start."""
    table = north_west()
    fronts = table[table.glacier == number][["date", "x_m"]]
    fronts["x_m"] += 30_000 - np.interp(
        0, (pd.to_datetime(fronts.date) - START).dt.days, fronts.x_m
    )
    x = np.arange(0, 45_001, 500)
    ice = pd.DataFrame({"date": START, "x_m": x[x <= 30_000]})
    tables = {
        "terminus": fronts,
        "flowline": pd.DataFrame({"x_m": x, "bed_m": -100 - 0.008 * x, "width_m": 4000}),
        "surface": ice.assign(surface_m=np.sqrt(80**2 + 35 * (30_000 - ice.x_m))),
        "velocity": ice.assign(speed_m_per_yr=500 * 4 ** (ice.x_m / 30_000)),
    }
    folder.mkdir(exist_ok=True)
    for name, own in tables.items():
        own.to_csv(folder / f"{name}.csv", index=False)
    return folder


def geometric_mean(values: Any) -> float:
    known = [value for value in values if value is not None and np.isfinite(value)]
    return float(np.exp(np.mean(np.log(known)))) if known else np.nan


def over_the_line(summary: dict[str, Any], quantity: str) -> float:
    """The error of the monthly values over that of a line in the front, as a mean over places."""
    return geometric_mean(
        next(iter(series["model"].values()))["rmse"] / series["baselines"]["front_line"]["rmse"]
        for series in summary["series"]
        if series["quantity"] == quantity
        and "front_line" in series["baselines"]
        and not series["assimilated"]
    )


def over_the_law(path: Path) -> dict[float, float]:
    """By lead: the run's RMSE over that of its fitted law."""
    with Result(path) as result:
        config, rows = result.config, valid_observations(result)
        rows, until = rows[rows["kind"] == Kind.TERMINUS], decimal_year(config.forecast.score_from)
        cases = forecast_cases(result, rows, result["analysis_year"] >= until)
    early = rows[rows["year"] <= until]
    fit = fit_front(FrontRecord.of(early["year"], early["value"], 10), {}, config.seed)
    record, years, ratios = (
        FrontRecord.of(rows["year"], rows["value"], 10),
        config.time.calendar.years,
        {},
    )
    for i, lead in enumerate(config.forecast.lead_days):
        own = np.isfinite(cases.truth[:, i]) & np.isfinite(cases.members[:, i]).any(axis=1)
        if own.any():
            law = fit.forecasts(record, years(cases.issued[own]), years(cases.days[own, i]))
            run, truth = np.nanmean(cases.members[own, i], axis=1), cases.truth[own, i]
            ratios[lead] = rms(run - truth) / rms(law - truth)
    return ratios


def score(case: Case, folder: Path, seed: int) -> pd.DataFrame:
    """A row for each lead. The flow is scored in a run that gets only fronts after the cut-off."""
    logging.disable(logging.WARNING)
    name, until = f"{case.glacier}-{case.until}", f"{case.until}-12-31"
    source = Path(os.environ["MPIGLACIER_DATA"]) / str(case.glacier)
    if isinstance(case.glacier, int):
        source = made_up(case.glacier, folder / name)
    changes = case.changes | {"seed": seed}
    fitted = mpiglacier.calibrate(source, folder / f"{name}.toml", until=until, changes=changes)
    assert not fitted["balance.fit_melt"]
    mpiglacier.run(fitted, path := folder / f"{name}.nc", overwrite=True)
    summary, law = summary_of(path), over_the_law(path)
    flow = summary
    if summary["series"]:
        kinds = [k for k in ("surface", "velocity", "discharge") if fitted[f"observations.{k}"]]
        hidden = {f"observations.{kind}.until": until for kind in kinds} | {
            "forecast.lead_days": []
        }
        mpiglacier.run(fitted.replace(hidden), path := folder / f"{name}-flow.nc", overwrite=True)
        flow = summary_of(path)
    return pd.DataFrame(
        {
            "case": name,
            "lead": lead["days"],
            "persistence": lead["rmse"] / lead["persistence_rmse"],
            "seasonal": lead["rmse"] / (lead["seasonal_rmse"] or np.nan),
            "law": law[lead["days"]],
            "spread/error": lead["spread_over_error"],
            "speed/line": over_the_line(flow, "speed"),
            "discharge/line": over_the_line(flow, "discharge"),
            "budget %": 100 * abs(summary["mass_budget"]["residual_over_inflow"]),
            "lost": len(summary["lost_members"]) + lead["lost"],
        }
        for lead in summary["leads"]
    )


def means(table: pd.DataFrame, by: Any) -> pd.DataFrame:
    """Geometric means of the ratios, and the worst of the rest."""
    ratios = dict.fromkeys(table.columns[2:-2], geometric_mean)
    return table.groupby(by, sort=False).agg(ratios | dict.fromkeys(table.columns[-2:], "max"))


@click.command(help=__doc__)
@click.argument("groups", nargs=-1, type=click.Choice(list(GROUPS)))
@click.option("--seed", default=0)
@click.option("--keep", type=click.Path(path_type=Path), help="Keep the files in this folder.")
def main(groups: tuple[str, ...], seed: int, keep: Path | None) -> None:
    use_one_thread()
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        for group in groups or GROUPS:
            jobs = [
                pool.submit(score, case, keep or Path(folder), seed) for case in GROUPS[group]()
            ]
            table = pd.concat([job.result() for job in jobs], ignore_index=True)
            parts = (means(table, by) for by in ("case", "lead", np.full(len(table), group)))
            print(
                pd.concat(parts).to_string(float_format="%.3f", na_rep=""), end="\n\n", flush=True
            )


if __name__ == "__main__":
    main()
