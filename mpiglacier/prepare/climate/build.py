"""This module writes an outlet's runoff and its sector's thermal forcing, for each scenario."""

import datetime as dt
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from mpiglacier.prepare.climate.outlets import Outlet
from mpiglacier.prepare.gis.csv_files import write_columns
from mpiglacier.prepare.originals import listed_in

ORIGINALS = listed_in(__package__)

CREDIT = "Slater et al. 2019 and 2020 for ISMIP6, from MAR 3.9, EN4 and CMIP"

SCENARIOS = {
    "miroc5_rcp26": ("MIROC5-rcp26", "MIROC5", "RCP26"),
    "miroc5_rcp85": ("MIROC5-rcp85", "MIROC5", "RCP85"),
    "noresm1_rcp85": ("NorESM1-rcp85", "NorESM", "RCP85"),
    "hadgem2_rcp85": ("HadGEM2-ES-rcp85", "HadGEM", "RCP85"),
    "csiro_rcp85": ("CSIRO-Mk3.6-rcp85", "CSIRO", "RCP85"),
    "ipsl_rcp85": ("IPSL-CM5-MR-rcp85", "IPSLCM", "RCP85"),
    "access_rcp85": ("ACCESS1.3-rcp85", "ACCESS", "RCP85"),
    "cnrm_cm6_ssp126": ("CNRM-CM6-ssp126", "CNRMCM6", "ssp126"),
    "cnrm_cm6_ssp585": ("CNRM-CM6-ssp585", "CNRMCM6", "ssp585"),
    "cnrm_esm2_ssp585": ("CNRM-ESM2-ssp585", "CNRMESM2", "ssp585"),
    "ukesm1_ssp585": ("UKESM1-CM6-ssp585", "UKESM1", "ssp585"),
    "cesm2_ssp585": ("CESM2-ssp585", "CESM2", "ssp585"),
}
"""Each one's name in its file of runoff, and its model and its pathway in that of the ocean."""

SECTORS = ("SE", "SW", "CE", "CW", "NE", "NW", "NO")

_SECONDS_IN_A_SUMMER_MONTH = 92 / 3 * 86_400


def read_outlets(source: Path) -> list[Outlet]:
    """The names are stored as UTF-8 that was read as Latin-1."""
    return [
        Outlet(
            int(each["rignotGlacierID"]),
            each["rignotGlacierName"].encode("latin-1").decode(),
            each["glacierX"],
            each["glacierY"],
        )
        for each in _runoff(source, "MIROC5-rcp85")
    ]


def sector_of(outlet: Outlet, source: Path) -> int:
    """The sector whose outline winds round an outlet, or else that which passes nearest."""
    place, ranks = complex(outlet.easting, outlet.northing), []
    for region in _load(source / "EN4_ISMIP6.mat", "regions"):
        outline = region["ice"]["x"] + 1j * region["ice"]["y"] - place
        is_inside = abs(np.angle(outline / np.roll(outline, 1)).sum()) > np.pi
        ranks.append((not is_inside, abs(outline).min()))
    return ranks.index(min(ranks))


def build(source: Path, outlet: Outlet, sector: int, target: Path) -> None:
    ocean = _load(source / "projected_retreat.mat", "retreat")
    for name, (label, model, pathway) in SCENARIOS.items():
        own = next(e for e in _runoff(source, label) if e["rignotGlacierID"] == outlet.number)
        warmth = np.interp(own["time"], ocean["time"] // 1, ocean[model][pathway]["TF"][sector])
        columns = {
            "date": [dt.date(year, 7, 1) for year in own["time"].astype(int)],
            "thermal_forcing_c": warmth,
            "runoff_m3_per_s": own["runoff"] / _SECONDS_IN_A_SUMMER_MONTH,
        }
        write_columns(target / f"{name}.csv", columns, decimals=3)


def _runoff(source: Path, label: str) -> list[dict[str, Any]]:
    name = next(each.name for each in ORIGINALS if f"-{label}-" in each.name)
    return _load(source / name, "runoff")


def _load(path: Path, name: str) -> Any:
    return scipy.io.loadmat(path, simplify_cells=True, variable_names=[name])[name]
