"""Where the package keeps things between runs."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """The user's cache folder for this package."""
    return platformdirs.user_cache_path("mpiglacier")


def data_folder() -> Path:
    """The folder that holds `helheim/`: $MPIGLACIER_DATA, or else the cache folder."""
    return Path(os.environ.get("MPIGLACIER_DATA") or cache_folder()).expanduser().absolute()
