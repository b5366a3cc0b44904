"""How a run's glaciers are numbered, and the rows of doubles that ranks exchange about them.

The numbers go first to the members, then to their open-loop copies, and last to a twin's truth.
"""

import numpy as np

from mpiglacier.experiment.schedule import Leg
from mpiglacier.models.interface import GATE_SERIES, Model
from mpiglacier.units import Array


class MemberLayout:
    def __init__(self, model: Model) -> None:
        config, sizes = model.config, model.sizes
        members, leads = config.ensemble.members, len(config.forecast.lead_days)
        copies = members * config.ensemble.open_loop
        self.members, self.open_loop = slice(0, members), slice(members, members + copies)
        self.total = self.open_loop.stop + bool(config.twin)
        # The glaciers that an analysis needs: the members and the truth.
        self.watched = np.delete(np.arange(self.total), self.open_loop)

        width, state = len(model.series) + len(GATE_SERIES) * len(config.output.gates), sizes.state
        noise, fields = _doubles(noise=len(model.noise)), _doubles(**sizes.fields)
        values = _doubles(values=sum(p.places.size for p in model.parameters))
        fate = _doubles(status=(), time=(), seconds=())
        self._width, self._watched = width, fate + noise + fields
        self._whole, self.totals = _doubles(**sizes.whole_fields), sizes.totals
        self._side, self._copied = fate + _doubles(leads=leads), fields
        # What an analysis makes of a member, and all that a checkpoint needs of a glacier.
        corrected = _doubles(terminus=(), noise_scale=()) + noise + _doubles(**sizes.corrected)
        extras: tuple[list, list] = [], _doubles(**sizes.whole_corrected)
        self._corrections = [np.dtype(corrected + values + more) for more in extras]
        self.last = np.dtype(_doubles(**sizes.last_fields))
        self.saved = np.dtype(
            _doubles(state=state, trace=(config.time.profile_every, width))
            + values
            + _doubles(branch=state if leads else 0, lead_trace=(leads, width))
        )

    def report(self, leg: Leg) -> np.dtype:
        """What a watched glacier did in a leg."""
        trace = _doubles(trace=(leg.stops.size, self._width))
        return np.dtype(self._watched + trace + self._whole * leg.whole)

    def correction(self, leg: Leg) -> np.dtype:
        return self._corrections[leg.whole]

    def side_report(self, stops: int) -> np.dtype:
        """What a free forecast did in a leg of so many output times, or an open-loop copy."""
        copies = self.open_loop.stop > self.members.stop
        return np.dtype(self._side + (_doubles(terminus=stops) + self._copied) * copies)

    def side_runs(self, leg: Leg) -> Array:
        """The numbers of a leg's side runs. A free forecast has that of its member."""
        return np.arange(0 if leg.lead_stops.size else self.members.stop, self.open_loop.stop)


def _doubles(**shapes: int | tuple[int, ...]) -> list[tuple]:
    return [(name, float, np.empty(shape).shape) for name, shape in shapes.items()]
