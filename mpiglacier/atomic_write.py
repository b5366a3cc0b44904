"""Replacing a file so that a crash at any moment leaves the old one or the new one, whole."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from mpiglacier.errors import InputError


@contextlib.contextmanager
def replacing(path: Path, backup: Path | None = None) -> Iterator[BinaryIO]:
    """A stream whose content becomes the file once it is on disk. The old one moves to `backup`."""
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("w+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if backup and path.exists():
            path.replace(backup)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def writing(target: Path) -> Iterator[None]:
    """Turn a failure to write a file into an error that names it."""
    try:
        yield
    except FileExistsError as error:
        raise InputError(f"{target}: cannot be written: {error.filename} is not a folder") from None
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None
