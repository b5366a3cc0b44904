"""Writing what people asked for, without replacing a file of another kind."""

import tempfile
from pathlib import Path

from mpiglacier.atomic_write import writing
from mpiglacier.errors import InputError


def prepare_target(target: Path, kind: str, *signatures: bytes) -> None:
    """Make sure that a file can be written, and would replace only an earlier one of its kind."""
    with writing(target):
        is_earlier = target.is_file() and _first_bytes(target).startswith(signatures)
        if target.exists() and not is_earlier:
            raise InputError(f"{target}: exists and is not {kind}, so it is kept. Name another")
        target.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=target.parent).close()


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(256)
