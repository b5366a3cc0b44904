"""The variables that any model's result can hold. Each model adds its own."""

import enum
from typing import NamedTuple

from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.models.interface import Status

FORMAT = 3

ATTRIBUTES = (
    *("title", "source", "history", "run_id"),
    *("config", "input_sha256", "input_warnings", "supplied_laws"),
)
"""The global attributes without which a result cannot be read."""

PHASES = ("startup", "forecast", "waiting", "exchange", "analysis", "reinitialisation", "output")


class RunStatus(enum.IntEnum):
    RUNNING_OR_KILLED = 0
    STOPPED_EARLY = 1
    FAILED = 2
    FINISHED = 3


class Variable(NamedTuple):
    dimensions: str
    units: str
    meaning: str
    dtype: str = "f8"
    flags: type[enum.IntEnum] | None = None
    since: int = 1  # the first format that has it


SPEED, DISCHARGE = "m year-1", "Gt year-1"
IN_THE_LEG = "Processor time, since the snapshot before, of"
V = Variable

SERIES = {
    "terminus": V("time member", "m", "Terminus; at an analysis, the analysed value"),
    "terminus_speed": V("time member", SPEED, "Ice speed at the terminus"),
    "melt": V("time member", SPEED, "Melt, averaged over the ice"),
    "volume": V("time member", "m3", "Ice volume"),
    "inflow": V("time member", "m3", "Ice that has flowed in since the start"),
    "melted": V("time member", "m3", "Ice that has melted since the start"),
    "flux_correction": V("time member", "m3", "Part of melted that is a false melt", since=3),
    "calved": V("time member", "m3", "Ice lost at the front since the start"),
    "assimilated": V("time member", "m3", "Ice added by analyses since the start"),
    "grounding_line": V(
        "time member", "m", "First place where the ice floats, or the terminus", since=2
    ),
    "volume_above_flotation": V("time member", "m3", "Volume of ice above flotation", since=2),
    "ice_area": V("time member", "m2", "Area of the ice", since=3),
    "grounded_area": V("time member", "m2", "Area of the grounded ice", since=3),
}
"""What a model may list in its `series`. Volumes are for a width of 1 m where it has none."""

VARIABLES = {
    "run_status": V("", "", "Whether the run finished", "i1", RunStatus),
    "snapshots_written": V("", "1", "How many snapshots, and all before them, are whole", "i4"),
    "time": V("time", "day", "Time"),
    "year": V("time", "year", "Decimal year"),
    "member": V("member", "1", "Number of the member, from 0", "i4"),
    **SERIES,
    "gate_x": V("gate", "m", "Place of the gate"),
    "gate_speed": V("time gate member", SPEED, "Ice speed at the gate"),
    "gate_thickness": V("time gate member", "m", "Thickness at the gate"),
    "gate_discharge": V("time gate member", DISCHARGE, "Ice discharge through the gate"),
    "terminus_smoothed": V("time member", "m", "Terminus, given later observations too"),
    "gate_speed_smoothed": V("time gate member", SPEED, "Speed, given later observations too"),
    "gate_discharge_smoothed": V(
        "time gate member", DISCHARGE, "Discharge, given later observations too"
    ),
    "member_status": V("member", "", "What became of the member", "i1", Status),
    "member_lost_year": V("member", "year", "When the member was lost"),
    "truth_terminus": V("time", "m", "Terminus of the truth"),
    "truth_melt": V("time", SPEED, "Melt of the truth"),
    "open_loop_terminus": V("time member", "m", "Terminus without analyses"),
    "open_loop_status": V("member", "", "What became of the member without analyses", "i1", Status),
    "open_loop_lost_year": V("member", "year", "When the member without analyses was lost"),
    "snapshot_year": V("snapshot", "year", "Time of the profiles, which precede any analysis then"),
    "analysis_year": V("analysis", "year", "Time of the analysis"),
    "terminus_forecast": V("analysis member", "m", "Terminus before the analysis"),
    "terminus_analysis": V("analysis member", "m", "Terminus after the analysis"),
    "noise_scale": V("analysis", "1", "Factor on the anchor's noise after the analysis", since=2),
    "lead_days": V("lead", "day", "Lead time"),
    "lead_terminus": V(
        "analysis lead member", "m", "Terminus in a free forecast from the analysis"
    ),
    "lead_status": V("analysis member", "", "What became of that forecast", "i1", Status, 2),
    "parameter_key": V("parameter", "", "Config key that is spread", "str"),
    "parameter_x": V("parameter", "m", "Place of the knot, for a key that varies along x"),
    "parameter_truth": V("parameter", "", "Value without spread, which a twin's truth has"),
    "parameter_prior": V("member parameter", "", "Value drawn at the start, in the key's unit"),
    "parameter_analysis": V("analysis member parameter", "", "Value after the analysis"),
    "observation_kind": V("observation", "", "What was observed", "i1", Kind),
    "observation_year": V("observation", "year", "When it was observed"),
    "observation_known_year": V("observation", "year", "When it became known", since=2),
    "observation_x": V("observation", "m", "Where it was observed"),
    "observation_value": V("observation", "", "Value in m, m/yr or Gt/yr, times any share"),
    "observation_sigma": V("observation", "", "Standard deviation of its error"),
    "observation_line": V("observation", "1", "Its line in the table; 0 if synthetic", "i4"),
    "observation_analysis": V("observation", "1", "Index of its analysis; -1 if none", "i4"),
    "observation_fate": V("observation", "", "What became of it", "i1", QualityFlag),
    "cores": V("", "1", "How many cores the ranks had between them", "i4"),
    "phase_name": V("phase", "", "Part of the run", "str"),
    "phase_seconds": V("rank phase", "s", "Wall-clock time, summed over resumed parts"),
    "overlapped_seconds": V("", "s", "Processor time spent writing in the background, last part"),
    "member_seconds": V("snapshot member", "s", f"{IN_THE_LEG} the member", since=2),
    "lead_seconds": V("snapshot member", "s", f"{IN_THE_LEG} its free forecast", since=2),
    "open_loop_seconds": V("snapshot member", "s", f"{IN_THE_LEG} its open-loop copy", since=2),
    "truth_seconds": V("snapshot", "s", f"{IN_THE_LEG} the truth", since=2),
    "analysis_seconds": V("snapshot", "s", f"{IN_THE_LEG} the root's analysis", since=2),
    "writing_seconds": V("snapshot", "s", "Processor time of the writing begun then", since=2),
}

STANDARD_NAMES = {
    "member": "realization",
    "longitude": "longitude",
    "latitude": "latitude",
    "bed": "bedrock_altitude",
    "surface": "surface_altitude",
    "speed": "land_ice_vertical_mean_x_velocity",
    "velocity_x": "land_ice_vertical_mean_x_velocity",
    "velocity_y": "land_ice_vertical_mean_y_velocity",
    "ice_probability": "land_ice_area_fraction",
} | dict.fromkeys(("thickness", "thickness_forecast", "thickness_analysis"), "land_ice_thickness")

LABELS = {
    "time": "year",
    "snapshot": "snapshot_year",
    "analysis": "analysis_year",
    "lead": "lead_days",
    "gate": "gate_x",
    "parameter": "parameter_key",
    "phase": "phase_name",
    "scenario": "scenario_name",
}
"""The auxiliary coordinate of each dimension that has one."""


def observation_variable(column: str) -> str:
    """The variable that holds a column of the observations' rows."""
    return "observation_fate" if column == "flag" else f"observation_{column}"
