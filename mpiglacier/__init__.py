"""Ensemble forecasts of a marine glacier's front and surface.

The names in `__all__` are the whole public interface; `docs/python.md` shows them at work.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mpiglacier.errors import InputError, RunError
from mpiglacier.version import __version__

if TYPE_CHECKING:
    from mpiglacier.api import (
        Config,
        Glacier,
        Laws,
        Profile,
        calibrate,
        etkf,
        load_config,
        open_result,
        project,
        run,
    )

__all__ = [
    "Config",
    "Glacier",
    "InputError",
    "Laws",
    "Profile",
    "RunError",
    "__version__",
    "calibrate",
    "etkf",
    "load_config",
    "open_result",
    "project",
    "run",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line answers without loading Numba."""
    if name not in __all__:
        raise AttributeError(f"module 'mpiglacier' has no attribute {name!r}")
    return getattr(importlib.import_module("mpiglacier.api"), name)


def __dir__() -> list[str]:
    return __all__
