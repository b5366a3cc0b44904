"""This module downloads and checks the public files that a package's `originals.txt` lists."""

import sys
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import pooch
import requests

from mpiglacier.errors import InputError, RunError

_TIMEOUT_SECONDS = 30
_REMEDY = "Try again, or download the originals elsewhere and give their folder with --from."


class Original(NamedTuple):
    """An original is a public file from which the tables are built."""

    name: str
    sha256: str
    url: str


def listed_in(package: str) -> list[Original]:
    lines = (files(package) / "originals.txt").read_text(encoding="utf-8").splitlines()
    return [Original(*line.split()) for line in lines if not line.startswith("#")]


def download(originals: list[Original], folder: Path, tell: Callable[[str], None]) -> None:
    """Download into `folder` whichever files it does not yet hold intact."""
    pooch.get_logger().setLevel("ERROR")
    for number, original in enumerate(originals, 1):
        if not _is_intact(original, folder):
            tell(f"Downloading {number} of {len(originals)}: {original.name}")
            _retrieve(original, folder)


def verify(originals: list[Original], folder: Path) -> None:
    """Refuse a folder of local copies unless it holds every file intact."""
    if missing := [each for each in originals if not (folder / each.name).is_file()]:
        places = "".join(f"\n  {original.url}" for original in missing)
        raise InputError(
            f"{folder}: {len(missing)} of the {len(originals)} originals are not in this folder. "
            f"Download them into it from:{places}"
        )
    for original in originals:
        if not _is_intact(original, folder):
            raise InputError(
                f"{folder / original.name}: the checksum is wrong, so this copy is damaged or is "
                f"another version. The right one is at {original.url}"
            )


def _is_intact(original: Original, folder: Path) -> bool:
    path = folder / original.name
    try:
        return path.is_file() and pooch.file_hash(str(path)) == original.sha256
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read: {error.strerror}.") from None


def _retrieve(original: Original, folder: Path) -> None:
    downloader = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=_TIMEOUT_SECONDS)
    try:
        pooch.retrieve(original.url, original.sha256, original.name, folder, downloader=downloader)
    except requests.RequestException as error:
        raise RunError(f"{original.url}: {_cause(error)}. {_REMEDY}") from None
    except ValueError:
        raise RunError(
            f"{original.url}: what arrived has the wrong checksum, and was discarded. {_REMEDY}"
        ) from None


def _cause(error: requests.RequestException) -> str:
    match error:
        case requests.HTTPError(response=response) if response is not None:
            return f"the server answered {response.status_code} {response.reason}"
        case requests.Timeout():
            return f"the server did not answer in {_TIMEOUT_SECONDS} s"
        case requests.exceptions.SSLError():
            return "no secure connection could be made"
        case requests.exceptions.ChunkedEncodingError():
            return "the connection broke during the download"
    return "the connection failed"
