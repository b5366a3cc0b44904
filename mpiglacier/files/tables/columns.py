"""Which column holds what."""

from typing import Literal

Need = Literal["required", "optional", "no"]
