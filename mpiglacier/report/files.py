"""Writing what people asked for, without replacing a file of another kind."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from mpiglacier.errors import InputError


def prepare_target(target: Path, kind: str, *signatures: bytes) -> None:
    """Make sure that a file can be written, and would replace only an earlier one of its kind."""
    with writing(target):
        if target.exists() and not _first_bytes(target, max(map(len, signatures))).startswith(
            signatures
        ):
            raise InputError(f"{target}: exists and is not {kind}, so it is kept. Name another")
        target.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=target.parent).close()


def _first_bytes(path: Path, count: int) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(count)


@contextlib.contextmanager
def writing(target: Path) -> Iterator[None]:
    """Turn a failure to write a file into an error that names it."""
    try:
        yield
    except FileExistsError as error:
        raise InputError(f"{target}: cannot be written: {error.filename} is not a folder") from None
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None
