"""The compiled loops of `ice/`: where they are kept, and how they are loaded.

Numba's own cache notices a change only in the file that defines a kernel, and not in those that it
calls. So it is given a folder that is named after all the sources.
"""

import functools
import hashlib
import importlib
import importlib.metadata
import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mpiglacier.kernels import folder

SOURCES = (
    *("models/plan/ice/*.py", "models/plan/grid.py", "models/plan/physics.py"),
    *("kernels/*.py", "forcing/*.py", "units.py"),
)

READY = "ready"
"""This file is written once every kernel is in the cache."""

ROOM = 2**22

log = logging.getLogger(__name__)


@functools.cache
def _cache() -> folder.Cache:
    package = Path(__file__).parents[2]
    digest = hashlib.sha256(f"{importlib.metadata.version('numba')} {folder.processor()}".encode())
    for path in sorted(path for pattern in SOURCES for path in package.glob(pattern)):
        # Numba also recompiles a file that was only moved or touched.
        digest.update(f"{path} {path.stat().st_mtime}".encode() + path.read_bytes())
    digest.update(sys.version.encode())
    name = Path("kernels", f"plan-{digest.hexdigest()[:16]}")
    return folder.find_cache(name, _is_ready, ROOM)


def _is_ready(place: Path) -> bool:
    """Numba does not read a cache that it could not write."""
    return (place / READY).exists() and os.access(place, os.W_OK)


def kernel_folder() -> Path:
    return _cache().folder


def is_cached() -> bool:
    return bool(_loaded) or (kernel_folder() / READY).exists()


_loaded: dict[str, str] = {}


def compile_kernels(heed: Callable[[], None] = lambda: None) -> None:
    """Load each kernel from the cache, or else compile it. `heed` may raise between them."""
    import numba

    from .ice.compiled import KERNELS, signature

    importlib.import_module(".ice.glacier", __package__)
    settings: Any = numba.config
    (place, fault), usual, was_cached = _cache(), settings.CACHE_DIR, is_cached()
    keep = os.access(place, os.W_OK)
    for kernel in (kernel for kernel in KERNELS if not kernel.signatures):
        heed()
        if keep:
            settings.CACHE_DIR = str(place)
            kernel.enable_caching()
            settings.CACHE_DIR = usual
        try:
            kernel.compile(signature(kernel.py_func))
        except OSError as error:  # It is compiled by now, and only could not be saved.
            keep, fault = False, folder.cannot_keep(place, error)
        kernel.disable_compile()
    _loaded["numba"] = numba.__version__
    if keep and not was_cached:
        (place / READY).touch()
    if fault and not was_cached:
        log.warning("%s", fault)


def versions() -> dict[str, str]:
    if not _loaded:
        compile_kernels()
    return dict(_loaded)


def cache_state() -> tuple[str, str | None]:
    return _cache().describe(is_cached())
