"""What every part of the config is made from."""

import contextlib
import datetime as dt
import math
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, model_validator


class Section(BaseModel):
    """A TOML table whose keys are fixed."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True, validate_default=True
    )

    @model_validator(mode="before")
    @classmethod
    def _read_switches(cls, table: Any) -> Any:
        """TOML has no null, so `false` unsets an optional key. It never passes for a number."""
        if not isinstance(table, dict):
            return table
        table = dict(table)
        for name, field in cls.model_fields.items():
            if isinstance(table.get(name), bool) and field.annotation is not bool:
                unset = not table[name] and field.default is None
                table[name] = None if unset else str(table[name]).lower()
        return table


def key(
    default: Any,
    unit: str = "",
    physical: bool = False,
    least: float | None = None,
    acts: str = "",
    **limits: Any,
) -> Any:
    """Define a key. `...` marks one with no default, and `physical` one that can be spread.

    The docstring under the definition is the key's meaning, which goes into the manual.
    `limits` bound a number, as pydantic names them; `least` bounds a field or a series.
    `acts` holds any of these words, which also apply to the keys within a table:

        front, inflow   Localisation takes it to lie there.
        geometry        It changes the bed or flotation, which an analysis must know.
        balance         A member's own fit of the friction allows for it.
        start           It shapes only the first profile, so it cannot be estimated.
    """
    low = limits.get("gt", limits.get("ge", -math.inf if least is None else least))
    bounds = [low, limits.get("lt", limits.get("le", math.inf))]
    facts: dict[str, Any] = {"unit": unit, "physical": physical, "bounds": bounds, "acts": acts}
    return Field(default, json_schema_extra=facts, **limits)


def read_time(value: Any) -> float | dt.date:
    """A number of years or a date, either of which may be in quotes."""
    if isinstance(value, dt.date):
        return value
    for read in (float, dt.date.fromisoformat, dt.datetime.fromisoformat):
        with contextlib.suppress(TypeError, ValueError):
            time: Any = read(value)
            if not isinstance(value, bool) and (isinstance(time, dt.date) or abs(time) < 1e7):
                return time
    raise ValueError("should be a number of years or a date such as 2007-07-01")


Time = Annotated[Any, PlainValidator(read_time)]
