"""What a fit has learnt of one key, and numbers that are short enough to read."""

from typing import Any, NamedTuple

import numpy as np

from mpiglacier.units import Array

CONSTRAINED = 0.7
"""The data constrain a value if they leave less than this share of its prior's spread."""


class Estimate(NamedTuple):
    """Samples of one key before and after the fit, with a column for each knot."""

    key: str
    prior: Array
    posterior: Array
    logarithmic: bool
    knots: Array | None = None

    @property
    def narrowing(self) -> float:
        """The posterior's spread over the prior's, at the knot that is best known."""
        before, after = ((np.log(v) if self.logarithmic else v).std(axis=0) for v in self[1:3])
        return float((after / before).min())

    @property
    def is_constrained(self) -> bool:
        return self.narrowing < CONSTRAINED

    def comment(self) -> str:
        verdict = "constrained by the data" if self.is_constrained else "hardly constrained"
        if self.knots is not None:
            return f"{verdict}: at best, {self.narrowing:.0%} of the prior's spread is left"
        spans = ("{:g} to {:g}".format(*quantiles(v, 0.05, 0.95)) for v in self[1:3])
        return "{}: its 90 % interval was {}, and is {}".format(verdict, *spans)


def quantiles(samples: Array, *shares: float) -> list[float]:
    return [rounded(value, 3) for value in np.quantile(samples, shares)]


def rounded(value: Any, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")
