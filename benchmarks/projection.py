"""Projections to 2100, as the manual tells users to make them.

`helheim` runs all twelve scenarios, and replays them on 50 ranks. `convergence` changes the grid,
the catchment and κ, with fewer runs. `fitted` starts from `calibrate`'s configs. `memory` compares
a century with a millennium. MPIGLACIER_DATA must name a folder that holds helheim/, koge_central/,
inngia/ and ISMIP6's files in climate/originals/.
"""

import contextlib
import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
import xarray

import mpiglacier
from benchmarks.replay import NEAR
from benchmarks.shared import PROGRAM, launch
from mpiglacier.projection.runs import run_order
from mpiglacier.scaling.replay import RunTimes
from mpiglacier.storage.projection import Projection
from mpiglacier.verification.projection import summarise_projection

DATA = Path(os.environ.get("MPIGLACIER_DATA", "."))
ADVISED = {"grid.inland": 150_000, "forecast.lead_days": []}
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
MIROC = ["miroc5_rcp26", "miroc5_rcp85"]


def climate(glacier: str, names: list[str] | None = None) -> list[Path]:
    originals = DATA / "climate/originals"
    launch(1, "fetch", "climate", "--glacier", glacier, "--from", originals, "-o", glacier)
    return [path for path in sorted(Path(glacier).iterdir()) if path.stem in (names or [path.stem])]


def projected(config: Any, tables: list[Path], name: str, **changes: Any) -> xarray.Dataset:
    mpiglacier.run(config, f"{name}.nc", resume=True)
    output = f"{name}-projection.nc"
    return mpiglacier.project(f"{name}.nc", tables, output, end=2100, overwrite=True, **changes)


def show(name: str) -> None:
    with Projection(Path(f"{name}-projection.nc")) as projection:
        summary = summarise_projection(projection)
    rows = {
        each["name"]: {
            **(each["at"][-1]["less_control"] if i else each["at"][-1])["sea_level_mm"],
            "front (km)": each["at"][-1]["terminus_m"]["median"] / 1000,
            "held": len(each["held_members"]),
            "lost": len(each["lost_members"]),
            "worst budget %": 100 * each["mass_budget"]["largest_residual_over_inflow"],
            "thinning": each["inflow_thinning_m"]["less_control"],
        }
        for i, each in enumerate(summary["scenarios"])
    }
    print(f"\n{name}: sea level in mm, less the control's")
    print(pd.DataFrame(rows).T.round(3).to_string(), summary["spread"][-1], sep="\n", flush=True)


def helheim() -> None:
    found = projected(
        mpiglacier.load_config("helheim-long", ADVISED), climate("Helheim"), "helheim"
    )
    show("helheim")
    seconds = found.member_seconds.values[:, *run_order(found.retreat_sensitivity.values).T]
    rows = found.terminus.size * (len(found.data_vars) // 2 + 3 * found.sizes["gate"])
    times = RunTimes(seconds, 0 * seconds, found.writing_seconds.values, 3 * len(seconds), 8 * rows)
    alone, shared = (times.replay(ranks, NEAR) for ranks in (1, 50))
    print(f"{alone:.0f} s on one rank. Projected on 50: {shared:.1f} s, {alone / shared / 50:.1%}")


def convergence() -> None:
    tables = climate("Helheim", ["miroc5_rcp85", "ukesm1_ssp585"])
    for name, changes in {
        "advised": {},
        "dx halved": {"grid.dx": 200, "grid.dz": 20},
        "250 km": {"grid.inland": 250_000},
        "60 km": {"grid.inland": 60_000},
        "as shipped": {"grid.inland": 0},
    }.items():
        config = mpiglacier.load_config(
            "helheim-long", ADVISED | {"ensemble.members": 20} | changes
        )
        rise = projected(config, tables, name).sea_level[:, -1]
        medians = [each.median("member").values.round(3) for each in (rise, rise[1:] - rise[0])]
        print(
            "{}: median sea level {}, and less the control's {}".format(name, *medians), flush=True
        )
    table = pd.read_csv(tables[0], parse_dates=["date"], index_col="date")
    product = table.thermal_forcing_c * table.runoff_m3_per_s**0.4
    change = product["2090":].mean() - product["2010":"2029"].mean()
    config = mpiglacier.load_config("helheim-long", {"forecast.lead_days": []})
    for kappa in (-60, -165):
        changes = {"climate.retreat_sensitivity": kappa}
        fronts = projected(config, tables[:1], "fixed", changes=changes).terminus[:, -1]
        ratio = float((fronts[1] - fronts[0]).mean()) / (kappa * change)
        print(f"κ = {kappa}: the mean front ends {ratio:.3f} κ Δ from the control's", flush=True)


def fitted() -> None:
    for name, outlet, changes in (
        ("koge_central", "Køge Bugt C", {"glacier.width": 2980}),
        ("inngia", "Inngia", {}),
    ):
        config = mpiglacier.calibrate(DATA / name, f"{name}.toml", changes=changes)
        found = projected(config.replace({"forecast.lead_days": []}), climate(outlet, MIROC), name)
        show(name)
        result = mpiglacier.open_result(f"{name}.nc")
        beds = np.interp(found.terminus, result.x, result.bed)
        ashore = (abs(beds[-1, -100:]) < 1).any(axis=0).sum()
        print(f"The highest bed under any front is {beds.max():.1f} m. {ashore} end at the shore")


def memory() -> None:
    outlet = Path(__file__).parents[1] / "tests/projection/outlet.toml"
    launch(1, "run", outlet, "--set=ensemble.members=50", "--overwrite")
    for end in (2120, 3020):
        words = ["project", "outlet.nc", f"--end={end}", "--overwrite"]
        # A process starts with its parent's peak, so a small one stands between.
        peak = subprocess.check_output([sys.executable, "-c", PEAK, *PROGRAM, *words], text=True)
        print(f"To {end}: {int(peak) / 1000:.0f} MB at most")


PARTS = {part.__name__: part for part in (helheim, convergence, fitted, memory)}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--keep", type=click.Path(exists=True), help="Keep the files in this folder.")
def main(parts: tuple[str, ...], keep: str | None) -> None:
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(keep or folder):
        for part in parts or PARTS:
            PARTS[part]()


if __name__ == "__main__":
    main()
