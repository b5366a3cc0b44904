"""The friction that `[balance]` is to fit, unless the user gave it."""

from mpiglacier.calibration.draft import Draft
from mpiglacier.config.loading import find_key

TYPICAL_DRAG = 1e5
"""Pa. It gives the first guess of the friction coefficient."""


def keeps_friction(draft: Draft) -> bool:
    """Whether the user gave the friction, and not just a first guess for `[balance]`.

    Its unit depends on the law and the exponent, so those are then not chosen either.
    """
    speeds = any(find_key(draft.given, f"balance.{word}") for word in ("speed", "velocity"))
    return draft.is_given("friction.coefficient") and not speeds


def guess_friction(draft: Draft) -> Draft:
    """The draft with a first guess that suits its exponent."""
    guess = TYPICAL_DRAG / 3000 ** draft.value("friction.exponent", 1 / 3)
    return draft.choose("friction.coefficient", float(f"{guess:.2g}"), "only the fit's first guess")
