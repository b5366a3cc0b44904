"""This module reads text files, in whichever encoding they were saved."""

import codecs
import hashlib
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mpiglacier import limits
from mpiglacier.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}

_SAVE_AS_CSV = "Save the table as CSV"
_USE_EXTRACT = "`mpiglacier extract` makes tables from gridded data"
_BINARY_FORMATS: dict[bytes | tuple[bytes, ...], str] = {
    b"PK\x03\x04": f"a spreadsheet or a zip archive, not text. {_SAVE_AS_CSV}",
    b"\xd0\xcf\x11\xe0": f"an Excel workbook, not text. {_SAVE_AS_CSV}",
    b"MATLAB 5.0 MAT": f"a MATLAB file, not text. {_SAVE_AS_CSV}",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\x89HDF": f"HDF5 or NetCDF, not text. {_USE_EXTRACT}",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05"): f"NetCDF, not text. {_USE_EXTRACT}",
    (b"II*\x00", b"MM\x00*"): f"a TIFF image, not text. {_USE_EXTRACT}",
}

_CONTROL_CHARACTER = re.compile(r"[\x01-\x08\x0e-\x19]")
_SAMPLE_BYTES = 65_536


class Text(NamedTuple):
    """A text holds a file's characters, with \\n after each line, and its bytes' checksum."""

    content: str
    encoding: str
    sha256: str


def read_text(path: Path, encoding: str | None = None) -> Text:
    """Read a text file. A byte-order mark decides its encoding, then `encoding`, then its bytes."""
    data = _read_bytes(path)
    for start, what in _BINARY_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{path}: this file is {what}.")
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding = next(marked, None) or encoding or _likely_encoding(data)
    content = _decode(path, data, encoding)
    if "\0" in content or _CONTROL_CHARACTER.search(content, 0, _SAMPLE_BYTES):
        raise InputError(f"{path}: this file is binary or damaged, not text. {_SAVE_AS_CSV}.")
    # DOS tools end a file with Ctrl-Z.
    content = content.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    return Text(content, encoding, hashlib.sha256(data).hexdigest())


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, not a file.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is a pipe or a device. Save its content to a file.")
        if (size := path.stat().st_size) > limits.TABLE_BYTES:
            raise InputError(
                f"{path}: the file holds {size:,} bytes, and the limit is {limits.TABLE_BYTES:,}."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: the file cannot be read: {cause}.") from None


def _likely_encoding(data: bytes) -> str:
    """Infer the encoding of bytes that carry no byte-order mark."""
    sample = data[:_SAMPLE_BYTES]
    # In UTF-16, every digit and Latin letter has one zero byte, always on the same side.
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    # Statistical detection is a last resort: a few accents among digits give it nothing to go on.
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            data.decode(encoding)
            return encoding

    from charset_normalizer import from_bytes

    match = from_bytes(data).best()
    return match.encoding if match else "latin-1"


def _decode(path: Path, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: this is not {encoding} text. Save the file as UTF-8."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{path}: {encoding!r} is not a known encoding. Common ones are utf-8 and cp1252."
        ) from None
