"""Finding a folder in which compiled code can be kept."""

import contextlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import llvmlite.binding as llvm

from mpiglacier.folders import cache_folder


class Cache(NamedTuple):
    folder: Path
    fault: str | None  # why the folder that the user expects is of no use, with the remedy

    def describe(self, is_warm: bool) -> tuple[str, str | None]:
        state = "warm" if is_warm else "cold: the first run compiles"
        return f"{self.folder} ({state})", self.fault


def find_cache(name: Path, has_code: Callable[[Path], object], room: int) -> Cache:
    """The first folder of that name which has the code, or else has room for so many bytes."""

    def make_ready(root: Path) -> None:
        if not has_code(root / name):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            (root / name).mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=root / name) as trial:
                trial.write(os.urandom(room))

    preferred = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder()).absolute()
    try:
        make_ready(preferred)
        return Cache(preferred / name, None)
    except OSError as error:
        fault = cannot_keep(preferred, error)
    with contextlib.suppress(OSError):
        spare = Path(tempfile.gettempdir()) / f"mpiglacier-{os.getuid()}"
        spare.mkdir(mode=0o700, exist_ok=True)
        # Anyone can make a folder among the temporary files, and this one holds code.
        if spare.stat().st_uid == os.getuid():
            make_ready(spare)
            return Cache(spare / name, fault)
    return Cache(preferred / name, fault)


def cannot_keep(folder: Path, error: OSError) -> str:
    return (
        f"{folder}: the compiled kernels cannot be kept here: {error.strerror}. "
        "Set NUMBA_CACHE_DIR to a shared folder that can be written"
    )


def processor() -> tuple[str, str, str]:
    """All that LLVM is told of it. The name implies features that the list may lack, as SVE."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features
