"""The members during an analysis: first their level sets, and then their thickness.

Each member sends φ as a true distance, and its thickness as extended past its front, so that any
mixture of members is a glacier too. The mean of 0 and 700 m would be false ice.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.assimilation.observations import Kind, Observations
from mpiglacier.units import Array

if TYPE_CHECKING:
    from .model import PlanModel


class Maps:
    def __init__(self, model: PlanModel, reports: Array, terminus: Array) -> None:
        self.terminus, self._model, self._reports = terminus, model, reports
        self._phi, self._cells = reports["level_set"], np.flatnonzero(model.domain.real)
        self._is_whole = "thickness" in (reports.dtype.names or ())
        self._thickening = np.zeros((len(reports), model.domain.grid.size * self._is_whole))

    def surface(self) -> Array:
        return self._reports["surface"]

    def hold(self, seen: Observations) -> Array:
        """A place must be a cell or more behind the mean front, for mélange may lie past that."""
        model, held = self._model, seen.x <= self.terminus.mean()
        past = np.zeros(model.domain.grid.size, bool)
        past[model.sea.cells] = self._phi.mean(axis=0) > -model.config.grid.dx
        for kind in (Kind.SURFACE, Kind.VELOCITY):
            if (own := seen.kind == kind.value).any():
                held[own] = model.observe(past, seen.subset(own)) == 0
        return held

    def pack(self, terminus: Array | None) -> tuple[Array, Array]:
        model, parts = self._model, []
        if terminus is not None:
            parts.append((self._phi - (terminus - self.terminus)[:, None], model.sea.cells))
        if terminus is None or (self._is_whole and model.config.filter.scheme == "aligned"):
            parts.append((self._reports["thickness"][:, self._cells], self._cells))
        self._fronts = 0 if terminus is None else self._phi.shape[1]
        vectors, cells = zip(*parts, strict=True)
        return np.hstack(vectors), model.cell_places[np.concatenate(cells)]

    def unpack(self, vector: Array) -> None:
        model, (phi, thickness) = self._model, np.hsplit(vector, [self._fronts])
        if phi.size:
            before, after = (
                model.sea.mean_fronts(own, model.line, model.config.grid.dx)
                for own in (self._phi, phi)
            )
            self._phi, self.terminus = phi, self.terminus + np.nan_to_num(after - before)
        if thickness.size:
            self._thickening[:, self._cells] = (
                thickness - self._reports["thickness"][:, self._cells]
            )

    def corrected(self, values: Array) -> dict[str, Array]:
        return {"level_set": self._phi} | (
            {"thickening": self._thickening} if self._is_whole else {}
        )
