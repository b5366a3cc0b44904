"""Values that vary along the flowline or in time: a number, a list of points, or a table."""

import itertools
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, model_serializer, model_validator

from mpiglacier.config.section import Time, key
from mpiglacier.config.source import Source
from mpiglacier.dates import decimal_year

Numbers = Annotated[list[float], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]


class Curve(Source):
    value: Numbers | None = key(None)
    """The values at the points listed, linear between them."""

    @model_validator(mode="before")
    @classmethod
    def _expand_number(cls, value: Any) -> Any:
        if isinstance(value, str):
            try:
                value = float(value)
            except ValueError:
                raise ValueError('should be a number, or a table such as {file = "..."}') from None
        return value if isinstance(value, dict | Curve) else {"value": value}

    @model_serializer(mode="wrap")
    def _shorten(self, serialise: Any) -> Any:
        table = serialise(self)
        given = {name: table[name] for name in table if name in self.model_fields_set}
        return given["value"][0] if list(given) == ["value"] else given

    def _forms(self) -> dict[str, bool]:
        return {"`value`": self.value is not None, "`file`": self.file is not None}

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        forms = self._forms()
        if sum(forms.values()) != 1:
            raise ValueError(f"needs exactly one of {', '.join(forms)}")
        axes = {name: axis for name in ("x", "time") if (axis := getattr(self, name, None))}
        if len(axes) > 1:
            raise ValueError("can vary in both x and time only when it comes from a file")
        if self.value is not None and len(self.value) != 1 and not axes:
            raise ValueError("needs a list of points to go with its list of values")
        for name, axis in axes.items():
            if len(axis) != len(self.value or []):
                raise ValueError(
                    f"has {len(axis)} of `{name}` but {len(self.value or [])} of `value`"
                )
            if any(decimal_year(a) >= decimal_year(b) for a, b in itertools.pairwise(axis)):
                raise ValueError(f"has `{name}` out of order: it must increase")
        return self


class Profile(Curve):
    x: list[float] | None = key(None, "m")
    """The points along the flowline."""
    date: Time | None = key(None)
    """Which profile to take from a table that holds several."""


class Upstream(Profile):
    fade: float = key(15_000.0, "m", gt=0)
    """Under `upstream`: the step between the two fields is spread inland over this distance."""


class Field(Profile):
    """A value along x."""

    has_knots: ClassVar[bool] = True

    smooth: float = key(0.0, "m", ge=0)
    """The σ of a Gaussian that smooths it before it is sampled."""
    upstream: Upstream | None = key(None)
    """Another field, such as a catchment's, that continues it upstream of its first point."""


class Series(Curve):
    """A value in time."""

    time: list[Time] | None = key(None)
    """The points in time."""


class FieldSeries(Field, Series):
    """A value along x, in time, or in both."""


class Surface(Field):
    """A field, or the quartic h = height (1 - (x / length)⁴) - (1 - ρ/ρ_w) b."""

    height: float | None = key(None, "m", physical=True, gt=0)
    """The quartic's height."""
    length: float | None = key(None, "m", physical=True, gt=0)
    """The quartic's length."""

    def _forms(self) -> dict[str, bool]:
        if (self.height is None) != (self.length is None):
            raise ValueError("needs both `height` and `length` to be a quartic")
        return super()._forms() | {"`height` with `length`": self.height is not None}
