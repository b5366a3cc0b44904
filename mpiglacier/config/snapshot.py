"""A checked config as plain objects, which the other ranks can read without importing pydantic."""

from types import SimpleNamespace
from typing import Any, TypeVar

T = TypeVar("T")


class DottedKeys:
    def get(self, name: str) -> Any:
        """The value of a dotted key, or None if its section is not set."""
        value: Any = self
        for word in name.split("."):
            value = getattr(value, word, None)
        return value


class Snapshot(SimpleNamespace, DottedKeys):
    """The values of a section's keys and of its properties."""


def snapshot(value: T) -> T:
    """A stand-in for a section, and for all those within it. Any other value is left as it is.

    It has the section's keys and its own properties, but no method other than `get`.
    """
    copy: Any = value
    if isinstance(value, dict):
        copy = {name: snapshot(each) for name, each in value.items()}
    elif keys := getattr(type(value), "model_fields", None):
        properties = [name for name, own in vars(type(value)).items() if isinstance(own, property)]
        copy = Snapshot(**{name: snapshot(getattr(value, name)) for name in (*keys, *properties)})
    return copy
