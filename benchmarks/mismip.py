"""MISMIP experiment 1a, advancing and then retreating, against Schoof's (2007) positions."""

from collections.abc import Iterator, Sequence

import click
import numpy as np

import mpiglacier
from mpiglacier.units import SECONDS_PER_YEAR

SCHOOF = {  # softness in Pa⁻³ s⁻¹, and the steady grounding line in km
    4.6416e-24: 1052.49,
    2.1544e-24: 1102.72,
    1e-24: 1160.41,
    4.6416e-25: 1226.75,
    2.1544e-25: 1303.13,
    1e-25: 1391.20,
}
YEARS = 20_000


def steady_states(
    dx: float, softnesses: Sequence[float], floating: bool = False
) -> Iterator[float]:
    """The grounding line in km after each softness in turn, from a start at 900 km."""
    x = np.linspace(0, 900e3, 200)
    surface, terminus = 3300 * np.sqrt(1 - (x / 905e3) ** 1.4) - 270, 900e3
    config = mpiglacier.load_config(
        "seasonal",
        {
            "grid": {"length": 1600e3, "dx": dx, "dz": 100},
            "glacier.bed": {"x": [0, 1800e3], "value": [720, 720 - 778.5 * 1800 / 750]},
            "glacier.floating": floating,
            "flow": {"inflow_speed": 0, "inflow_thickness": "free"},
            "friction.coefficient": 7.624e6 / SECONDS_PER_YEAR ** (1 / 3),
            "melt.rate": -0.3,
            "forcing": {},
            # A tongue is held short of the grid's end.
            "calving": {"law": "rate", "speed_factor": 1, "anchor": 1500e3, "pull": 0.01}
            if floating
            else {},
        },
    )
    for softness in softnesses:
        start = {"glacier.surface": {"x": x, "value": surface}, "glacier.terminus": terminus}
        start["flow.softness"] = softness * SECONDS_PER_YEAR
        ice = mpiglacier.Glacier(config.replace(start)).advance(YEARS)
        x, surface, terminus = ice.x, ice.surface, ice.terminus
        excess = ice.thickness + ice.bed / 0.9
        i = np.argmax(excess < 0)
        yield (
            np.interp(0, -excess[i - 1 : i + 1], x[i - 1 : i + 1]) if floating else terminus
        ) / 1e3


@click.command(help=__doc__)
@click.argument("spacings", nargs=-1, type=float)
@click.option("--tongue", is_flag=True, help="Keep a floating tongue, not calve at flotation.")
def main(spacings: tuple[float, ...], tongue: bool) -> None:
    there_and_back = [*SCHOOF, *list(SCHOOF)[-2::-1]]
    print(" dx (m)  error in the grounding line (%), advancing and then retreating")
    for dx in spacings or (2000, 1000, 500):
        found = zip(there_and_back, steady_states(dx, there_and_back, tongue), strict=True)
        errors = [100 * (x / SCHOOF[softness] - 1) for softness, x in found]
        print(f"{dx:7g}", *(f"{error:+6.2f}" for error in errors), flush=True)


if __name__ == "__main__":
    main()
