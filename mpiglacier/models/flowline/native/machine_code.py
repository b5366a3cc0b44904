"""The kernels' machine code: where it is kept, and how a run loads it without importing Numba.

The file holds a line with a checksum, a line with the version of Numba, and then an object file.
"""

import contextlib
import ctypes
import functools
import hashlib
import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm

from mpiglacier.atomic_write import replacing
from mpiglacier.errors import RunError
from mpiglacier.kernels.folder import Cache, cannot_keep, find_cache, processor

ENTRY, FILE, MARK = "mpiglacier_advance", "kernels.bin", b"The machine code follows.\n"

NUMBA_SETTINGS = {"NUMBA_OPT": "0", "NUMBA_LLVM_REFPRUNE_PASS": "0"}
"""Numba is to leave all optimising to `compiler.py`."""

SOURCES = (
    *("models/flowline/ice/**/*.py", "models/flowline/native/**/*.py", "models/flowline/config.py"),
    *("models/interface.py", "config/physics.py", "limits.py", "units.py"),
    *("kernels/*.py", "forcing/*.py"),
    "experiment/climate.py",
)
"""All that the machine code depends on."""

ROOM = 2**18
"""Bytes that a folder must be able to take, which is more than the file needs."""

log = logging.getLogger(__name__)


class Kernels(NamedTuple):
    advance: Callable[[bytes, bytes], None]  # `stepping.advance`, on packed arguments
    numba_version: str


def kernel_folder() -> Path:
    """The folder for this source, this compiler and this kind of processor."""
    return _cache().folder


@functools.cache
def _cache() -> Cache:
    package = Path(__file__).parents[3]
    sources = sorted(path for pattern in SOURCES for path in package.glob(pattern))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    digest.update(f"{llvmlite.__version__} {processor()}".encode())
    return find_cache(Path("kernels", digest.hexdigest()[:16]), _read, ROOM)


def this_processor() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, 3, "pic", "small")


_content: list[bytes] = []
"""That of the file, once this process has read or compiled it. It then needs no disk."""


def is_cached() -> bool:
    """Read the machine code, and say whether there is any."""
    if not _content and (content := _read(kernel_folder())):
        _content.append(content)
    return bool(_content)


def _read(folder: Path) -> bytes | None:
    """A damaged file counts as none."""
    try:
        checksum, _, content = (folder / FILE).read_bytes().partition(b"\n")
    except OSError:
        return None
    return content if checksum == _checksum(content) else None


def compile_kernels(heed: Callable[[], None] = lambda: None) -> None:
    """Compile in a process of its own, which no user's settings for Numba reach, and cache that.

    `heed` is called several times a second, and may raise to end the compile.
    """
    env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    env |= NUMBA_SETTINGS | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    command = [sys.executable, "-P", "-m", "mpiglacier.models.flowline.native.compiler"]
    with Popen(command, stdin=DEVNULL, stdout=PIPE, stderr=PIPE, env=env) as compiler:
        try:
            while compiler.returncode is None:
                with contextlib.suppress(TimeoutExpired):
                    printed, complaint = compiler.communicate(timeout=0.1)
                heed()
        finally:
            compiler.kill()
    # Whatever Python printed as it started, as some sites have it do, comes before the mark.
    content = printed.partition(MARK)[2]
    if compiler.returncode or not content:
        cause = complaint.decode(errors="replace").strip() or "the compiler ended early"
        raise RunError(f"the kernels could not be compiled: {cause}")
    _content.append(content)
    folder, fault = _cache()
    try:
        with replacing(folder / FILE) as stream:
            stream.write(_checksum(content) + b"\n" + content)
    except OSError as error:
        fault = f"{fault or cannot_keep(folder, error)}. Until then, each run compiles them"
    if fault:
        log.warning("%s", fault)


@functools.cache
def kernels() -> Kernels:
    if not is_cached():
        compile_kernels()
    version, _, code = _content[0].partition(b"\n")
    # llvmlite's own memory manager keeps the code within reach of its constants.
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), this_processor(), use_lmm=True)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    signature = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p)
    advance: Any = signature(engine.get_function_address(ENTRY))
    advance.engine = engine  # It owns the memory that the code lies in.
    return Kernels(advance, version.decode())


def versions() -> dict[str, str]:
    return {"numba": kernels().numba_version}


def cache_state() -> tuple[str, str | None]:
    """Where the machine code is kept, in words; and a remedy if that is not where it should be."""
    return _cache().describe(is_cached())


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()
