"""`fjord` on five seeds. `maps` instead makes its maps afresh, in configs/."""

import tempfile
import tomllib
from pathlib import Path

import click
import numpy as np
import pandas as pd
import xarray
from scipy.spatial import KDTree

import mpiglacier
from benchmarks.shared import launch, summary_of
from mpiglacier.verification.scores import rms

CONFIG = Path(__file__).parents[1] / "configs/fjord.toml"
MAPS = CONFIG.with_name("fjord-maps.nc")
TRIBUTARY = [[7000, 21_000], [8000, 17_000], [12_000, 13_500]]
FAST = 1000.0
"""m/yr."""


def along_and_off(line: list, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    marks = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    along = np.arange(0, marks[-1], 20.0)
    points = np.column_stack([np.interp(along, marks, axis) for axis in np.transpose(line)])
    off, nearest = KDTree(points).query(cells)
    return along[nearest], off


def write_maps(path: Path, axes: dict, **maps: np.ndarray) -> None:
    variables = {name: (("y", "x"), np.float32(values)) for name, values in maps.items()}
    xarray.Dataset(variables, axes).to_netcdf(path, engine="h5netcdf")


def make_maps() -> None:
    """Two troughs among hills, and the ice after sixty years with its front held."""
    keys = tomllib.loads(CONFIG.read_text())
    axes = {axis: np.arange(250.0, keys["grid"][axis][1], 500) for axis in "xy"}
    cells = np.stack(np.meshgrid(*axes.values()), axis=-1)
    along, off = along_and_off(keys["output"]["centreline"], cells)
    side = along_and_off(TRIBUTARY, cells)[1]
    across = np.minimum(off / 2600, side / 1600)
    floor = np.interp(along, [0, 15_000, 35_000], [-100, -420, -520])
    bed = np.where(across < 1, floor * (1 - 0.5 * across**2), 1200)
    thickness = (np.sqrt(70**2 + 20 * np.maximum(27_000 - along, 0)) - bed) * (across < 1)
    patch = (
        np.exp(-(((along - 15_000) / 4000) ** 2)) - np.exp(-(((along - 23_000) / 3000) ** 2)) / 2
    )
    maps = {"bed": bed, "friction": 12_000 * np.exp(-0.6 * patch)}
    write_maps(MAPS, axes, thickness=thickness, **maps)
    held = mpiglacier.load_config("fjord", {"calving": {"law": "held"}, "forcing": {}})
    ice = mpiglacier.Glacier(held).advance(60)
    # Past the front the ice runs on as thick, for members that start further out.
    icy = ice.ice_fraction == 1
    nearest = KDTree(cells[icy]).query(cells)[1]
    write_maps(MAPS, axes, thickness=ice.thickness[icy][nearest] * (across < 1), **maps)
    print(f"The fastest ice moves at {np.nanmax(ice.speed):.0f} m/yr.")


def scores(path: Path) -> dict[str, float]:
    result, fronts = mpiglacier.open_result(path), summary_of(path)["terminus"]
    found = {f"{stage} RMSE": fronts[stage]["rmse"] for stage in fronts}
    found |= {f"{stage} spread/error": fronts[stage]["spread_over_error"] for stage in fronts}
    found["analysis/open loop"] = found["analysis RMSE"] / found["open_loop RMSE"]
    # A column of cells across the last reach of the fjord shows where its front lies.
    reach = {"x": slice(22_000, None)}
    gap = (result.ice_probability - result.truth_ice_fraction).sel(reach).sum("x") * 500
    found["forecast's shape RMSE"] = rms(gap[1:, result.bed.isel(x=-1) < 0].values)
    fast = (result.truth_speed[-1] > FAST).values
    first = np.log(12_000 / result.friction)
    errors = [rms(each.values[fast]) for each in (first, np.log(result.friction_factor))]
    return found | {"friction's error": errors[1], "over the prior's": errors[1] / errors[0]}


@click.command(help=__doc__)
@click.argument("part", type=click.Choice(["maps"]), required=False)
@click.option("--ranks", default=2)
@click.option("--seeds", default=5)
def main(part: str | None, ranks: int, seeds: int) -> None:
    if part:
        return make_maps()
    runs = {}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(seeds):
            launch(
                ranks, "run", "fjord", f"--set={seed=}", "-o", path := Path(folder, f"{seed}.nc")
            )
            runs[f"seed {seed}"] = scores(path)
    table = pd.DataFrame(runs)
    return print(table.assign(mean=table.mean(axis=1)).round(2).to_string())


if __name__ == "__main__":
    main()
