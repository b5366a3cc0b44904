"""The flowline, as the root meets it."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

from mpiglacier.forcing.channels import CHANNELS
from mpiglacier.models.interface import Footprint, ModelKind

from . import inputs, migration, recording, scores
from .config import FlowlineSchema
from .ice.state import state_size
from .ice.trace import TRACE
from .native import machine_code

if TYPE_CHECKING:
    from mpiglacier.calibration.outcome import Calibrator


class Flowline(ModelKind):
    schema, kernels = FlowlineSchema, machine_code
    variables = recording.VARIABLES
    read, record = staticmethod(inputs.read_model), staticmethod(recording.record)
    scores, flow_at = staticmethod(scores.profile_scores), staticmethod(scores.flow_at)
    migrated = staticmethod(migration.migrated)

    def footprint(self, config: FlowlineSchema) -> Footprint:
        nodes = int(config.grid.length / config.grid.dx) + 1
        return Footprint(state_size(nodes, CHANNELS), nodes, len(TRACE), 2 * nodes)

    def view(self, result: Any) -> Any:
        from .figures.report import FlowlineView

        return FlowlineView(result)

    def picture(self, experiment: Any, form: str) -> bytes:
        from .figures.inputs import picture

        return picture(experiment.model, experiment.inputs, experiment.observations, form)

    def calibrator(self, draft: Any, until: float | None) -> Calibrator:
        from .calibration.procedure import calibrate
        from .calibration.records import read_records

        return functools.partial(calibrate, *read_records(draft, until))


KIND = Flowline()
