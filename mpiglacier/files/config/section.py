"""What every part of the config is made from."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """A TOML table whose keys are fixed."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )


def key(default: Any, unit: str, meaning: str, *, physical: bool = False, **limits: Any) -> Any:
    """Define a key. `...` marks one with no default, and `physical` one that can be spread."""
    extra: dict[str, Any] = {"unit": unit, "physical": physical}
    return Field(default, description=meaning, json_schema_extra=extra, **limits)
