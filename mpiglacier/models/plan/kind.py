"""The plan view, as the root meets it."""

import functools
from typing import Any

from mpiglacier.models.interface import Footprint, ModelKind

from . import inputs, kernels, recording, scores
from .config import PlanSchema
from .model import TRACE
from .state import state_size


class Plan(ModelKind):
    schema, kernels = PlanSchema, kernels
    variables = recording.VARIABLES
    read, record = staticmethod(inputs.read_model), staticmethod(recording.record)
    exchanged, flow_at = staticmethod(scores.exchanged), staticmethod(scores.flow_at)
    scores = staticmethod(scores.map_scores)

    def footprint(self, config: PlanSchema) -> Footprint:
        grid = config.grid.cells
        maps = 4.5 + 1.5 * bool(config.twin)
        return Footprint(state_size(grid.size), grid.nx * grid.ny, len(TRACE), 0, maps)

    def view(self, result: Any) -> Any:
        from .figures.report import PlanView

        return PlanView(result)

    def picture(self, experiment: Any, form: str) -> bytes:
        from .figures.inputs import picture

        return picture(experiment.model, experiment.observations, form)

    def calibrator(self, draft: Any, until: float | None) -> Any:
        from .calibration.procedure import calibrate
        from .calibration.survey import make_survey

        return functools.partial(calibrate, *make_survey(draft, until))


KIND = Plan()
