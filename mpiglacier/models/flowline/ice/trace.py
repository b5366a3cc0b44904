"""What is recorded of a glacier at each output time. Its rows through a leg make a trace."""

from mpiglacier.models.interface import GATE_SERIES

TRACE = (
    *("terminus", "terminus_speed", "melt", "volume"),
    *("inflow", "melted", "calved", "assimilated"),  # volumes since the start
    *("grounding_line", "volume_above_flotation", "flux_correction"),
)
"""The first columns of a trace. Those of each gate follow."""

FIRST_GATE, PER_GATE = len(TRACE), len(GATE_SERIES)
"""A gate that lies seaward of the terminus is given the values at the terminus."""


def trace_width(gates: int) -> int:
    return FIRST_GATE + PER_GATE * gates
