"""A projection's file: its variables, and how to read one, finished or not."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.models.interface import Status
from mpiglacier.storage.reading import OtherContent, Result
from mpiglacier.storage.variables import DISCHARGE, V, Variable
from mpiglacier.storage.variables import VARIABLES as OF_A_RUN

if TYPE_CHECKING:
    import xarray

GT_PER_MM = 361.8
"""The ice that raises the sea by a millimetre."""

SERIES, EACH_RUN = "scenario time member", "scenario member"

SINCE_THE_BRANCH = ("inflow", "melted", "calved")

VARIABLES = {
    name: OF_A_RUN[name]
    for name in ("run_status", "snapshots_written", "time", "year", "member", "gate_x")
} | {
    "snapshot_year": V("snapshot", "year", "A time up to which rows were written together"),
    "scenario_name": V("scenario", "", "Name of the scenario. The control is first", "str"),
    "scenario_config": V("scenario", "", "Its whole config", "str"),
    "terminus": V(SERIES, "m", "Terminus"),
    "sea_level": V(SERIES, "mm", "Rise of the sea since the branch"),
    "volume": V(SERIES, "m3", "Ice volume"),
    "volume_above_flotation": V(SERIES, "m3", "Volume of ice above flotation"),
    "inflow": V(SERIES, "m3", "Ice that has flowed in since the branch"),
    "melted": V(SERIES, "m3", "Ice that has melted since the branch, any false melt included"),
    "calved": V(SERIES, "m3", "Ice lost at the front since the branch"),
    "gate_discharge": V(
        "scenario time gate member", DISCHARGE, "Discharge at the gate, or at a front behind it"
    ),
    "retreat_sensitivity": V(EACH_RUN, "", "Kappa, in m per (m3/s)^0.4 K, where it acts"),
    "member_status": V(EACH_RUN, "", "What became of the member", "i1", Status),
    "member_lost_year": V(EACH_RUN, "year", "When the member was lost"),
    "member_held": V(EACH_RUN, "1", "1 if its front was held at an end of the grid or bed", "i1"),
    "inflow_thinning": V(EACH_RUN, "m", "Thinning near the inflow, from the branch to the end"),
    "member_seconds": V("snapshot scenario member", "s", "Processor time of the member"),
    "writing_seconds": V("snapshot", "s", "Processor time of the root's own work"),
}


class Projection(Result):
    """Its `config` is the control's."""

    content = "projection"

    @functools.cached_property
    def variables(self) -> dict[str, Variable]:
        return VARIABLES

    def lengths_after(self, snapshots: int) -> dict[str, int]:
        reached = self._file["snapshot_year"][snapshots - 1] + INSTANT if snapshots else -np.inf
        return {"snapshot": snapshots, "time": int(np.searchsorted(self._file["year"][:], reached))}


def open_either(path: Path) -> Result:
    """The result of a run, or else a projection."""
    try:
        return Result(path)
    except OtherContent:
        return Projection(path)


def open_result(path: str | Path) -> "xarray.Dataset":
    """Load a result or a projection as far as it is written.

    `attrs["status"]` says whether it was finished.
    """
    with open_either(Path(path)) as result:
        return result.to_dataset()
