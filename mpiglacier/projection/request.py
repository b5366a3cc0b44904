"""What a user asks of `project`."""

import dataclasses
import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mpiglacier.models.laws import Laws


@dataclasses.dataclass(frozen=True)
class Request:
    result: Path
    scenarios: Mapping[str, Path | Mapping[str, Any]] | list[Path]  # files, or else keys by name
    end: float | dt.date | str
    branch: float | dt.date | str | None
    changes: Mapping[str, Any]  # to every scenario, the control included
    output: Path
    overwrite: bool = False
    resume: bool = False
    laws: Laws = dataclasses.field(default_factory=Laws)
