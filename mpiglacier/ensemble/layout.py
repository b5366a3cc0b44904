"""How a run's glaciers are numbered, and the rows of doubles that ranks exchange about them.

The numbers go first to the members, then to their open-loop copies, and last to a twin's truth.
"""

import functools

import numpy as np

from mpiglacier.experiment.schedule import Leg
from mpiglacier.models.flowline.ice.channels import CHANNELS
from mpiglacier.models.flowline.ice.state import state_size
from mpiglacier.models.flowline.ice.trace import trace_width
from mpiglacier.models.flowline.model import Model
from mpiglacier.models.flowline.noise import noise_entries
from mpiglacier.units import Array

FORCES = ("last_drag", "last_flux_width", "last_melt", "last_flux_correction")
"""What is recorded along each member when a run ends."""


class MemberLayout:
    def __init__(self, model: Model) -> None:
        config, size = model.config, model.x.size
        members, leads = config.ensemble.members, len(config.forecast.lead_days)
        copies = members * config.ensemble.open_loop
        self.members, self.open_loop = slice(0, members), slice(members, members + copies)
        self.total = self.open_loop.stop + bool(config.twin)
        # The glaciers that an analysis needs: the members and the truth.
        self.watched = np.delete(np.arange(self.total), self.open_loop)

        width, state = trace_width(len(config.output.gates)), state_size(model.nodes.size, CHANNELS)
        noise, thickness = _doubles(noise=len(noise_entries(model))), _doubles(thickness=size)
        values = _doubles(values=sum(p.places.size for p in model.parameters))
        fate = _doubles(status=(), time=(), seconds=())

        @functools.cache
        def report(stops: int) -> np.dtype:
            """What a watched glacier did in a leg of so many output times."""
            return np.dtype(fate + noise + thickness + _doubles(speed=size, trace=(stops, width)))

        @functools.cache
        def side_report(stops: int) -> np.dtype:
            """What a free forecast did in such a leg, or an open-loop copy."""
            copy = _doubles(terminus=stops, thickness=size) if copies else []
            return np.dtype(fate + _doubles(leads=leads) + copy)

        self.report, self.side_report = report, side_report
        # What an analysis makes of a member, and all that a checkpoint needs of a glacier.
        self.correction = np.dtype(
            _doubles(terminus=(), noise_scale=()) + noise + thickness + values
        )
        self.forces = np.dtype(_doubles(**dict.fromkeys(FORCES, size)))
        self.saved = np.dtype(
            _doubles(state=state, trace=(config.time.profile_every, width))
            + values
            + _doubles(branch=state if leads else 0, lead_trace=(leads, width))
        )

    def side_runs(self, leg: Leg) -> Array:
        """The numbers of a leg's side runs. A free forecast has that of its member."""
        return np.arange(0 if leg.lead_stops.size else self.members.stop, self.open_loop.stop)


def _doubles(**shapes: int | tuple[int, ...]) -> list[tuple]:
    return [(name, float, np.empty(shape).shape) for name, shape in shapes.items()]
