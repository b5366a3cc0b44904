"""The figures of `helheim-plan`. It needs `mpiglacier fetch helheim`.

`scores` runs it on one rank. `ranks` runs two years at 250 m on two, and replays them. `sea-level`
sets it beside the flowline, and needs ISMIP6's files in $MPIGLACIER_DATA/climate/originals.
`members` times `fjord` over ensemble size.
"""

import contextlib
import os
import tempfile
from pathlib import Path

import click
import numpy as np
import xarray

import mpiglacier
from benchmarks.ensemble import measure
from benchmarks.helheim import HELD_OUT, monthly, on_dates, record
from benchmarks.projection import ADVISED, climate, show
from benchmarks.replay import NEAR, efficiency, read_run, without_the_root
from benchmarks.shared import launch, summary_of
from mpiglacier.verification.scores import rms

X_SHIFT = 2000
"""The centreline starts this far before the records' x = 0."""

FAST = 2000.0
"""m/yr."""


def surface_errors(result: xarray.Dataset) -> None:
    """Cell by cell, at the analysis that takes each later DEM, and just before it."""
    with xarray.open_dataset(Path(os.environ["MPIGLACIER_DATA"], "helheim/maps.nc")) as maps:
        dems = maps.surface.rolling(x=4, y=4, center=True).mean().interp(x=result.x, y=result.y)
    for dem in dems[1:]:
        year = dem.time.dt.year + dem.time.dt.dayofyear / 365.25
        then = result.isel(snapshot=np.searchsorted(result.snapshot_year, year))
        fast = (np.hypot(then.velocity_x, then.velocity_y) > FAST) & (then.ice_probability == 1)
        model, unchanged = (
            float(np.sqrt(((own - dem).where(fast) ** 2).mean()))
            for own in (then.surface, result.surface[0])
        )
        print(f"Surface of {int(year)}: {model:.1f} m. That of 2007, unchanged: {unchanged:.1f} m")


def scores() -> None:
    launch(1, "run", "helheim-plan", "--resume")
    result, summary = mpiglacier.open_result(path := Path("helheim-plan.nc")), summary_of(path)
    fronts = record("terminus")["2007-07-01":] + X_SHIFT
    for name in ("terminus", "terminus_smoothed"):
        found = on_dates(result[name].mean("member").to_series(), fronts.index)
        print(f"{name}: {rms(found - fronts):.0f} m from the record")
    months = monthly(
        record("discharge"), result.gate_discharge_smoothed[:, 0].mean("member").to_series()
    )
    for own in (months, months[HELD_OUT:]):
        level, error = (
            f / own.observed.mean() for f in (own.model.mean(), rms(own.model - own.observed))
        )
        r = own.model.corr(own.observed)
        print(f"Discharge from {own.index[0]:%Y}: r {r:.2f}, error {error:.1%}, level {level:.3f}")
    surface_errors(result)
    print("All boxes:", summary["surface"], "\nMapped fronts:", summary["front"])
    print("Lost:", summary["lost_members"], "\nBudget:", summary["mass_budget"])
    times = read_run(path)[0]
    print(f"The root's own work is {times.serial / times.replay(1, NEAR):.2%} of the run")
    print(f"The projection for 50 ranks has an efficiency of {efficiency(times):.0%}")


def ranks() -> None:
    launch(2, "run", "helheim-plan", "--set=grid.dx=250", "--set=time.end=2009-07-01", "-ofine.nc")
    times, seconds = read_run(Path("fine.nc"))
    print(
        f"Two ranks took {seconds:.0f} s, and the replay {times.replay(2, NEAR) / seconds:.2f} of "
        f"that. The projection for 50 is {times.replay(50, NEAR):.1f} s, at an efficiency of "
        f"{efficiency(times):.0%}, or {efficiency(without_the_root(times)):.0%} with no root"
    )


def sea_level() -> None:
    """With κ at its median a few members do. The map's catchment is too short to go past 2050."""
    tables, kappa = climate("Helheim", ["miroc5_rcp85"]), {"climate.retreat_sensitivity": -165}
    for name, experiment, changes in (
        ("short", "helheim-long", {"forecast.lead_days": []}),
        ("long", "helheim-long", ADVISED),
        ("plan", "helheim-plan", {"ensemble.members": 8}),
    ):
        mpiglacier.run(mpiglacier.load_config(experiment, changes), f"{name}.nc", resume=True)
        output = f"{name}-projection.nc"
        mpiglacier.project(f"{name}.nc", tables, output, end=2050, changes=kappa, overwrite=True)
        show(name)


def members() -> None:
    for count in (50, 150, 500):
        cost = measure(1, f"ensemble.members={count}", "time.end=0.2", experiment="fjord")
        each = [1000 * seconds / count for seconds in (cost.stepping, cost.phases["analysis"])]
        print(
            "{}: {:.1f} ms each, {:.2f} to analyse, {:.0f} MB".format(count, *each, cost.megabytes)
        )


PARTS = {"scores": scores, "ranks": ranks, "sea-level": sea_level, "members": members}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--keep", type=click.Path(file_okay=False, exists=True), help="Work in this folder.")
def main(parts: tuple[str, ...], keep: str | None) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(keep or folder):
        for part in parts or PARTS:
            PARTS[part]()


if __name__ == "__main__":
    main()
