"""The cost of a member-year of Experiment 1: the package against plain NumPy.

The two take turns, and each figure is the median of the ratios within a turn.
"""

import statistics
import time

import numpy as np

import mpiglacier
from benchmarks import baseline
from benchmarks.shared import CONVERGED, TIMES
from mpiglacier.models.flowline.ice.trace import trace_width

YEARS, TURNS, REPEATS = 7, 15, 9
BASELINE_YEARS = 0.25
"""In each turn. The baseline's level set costs the same at every step."""


def run_package(changes: dict[str, float], repeats: int) -> tuple[float, float]:
    """Seconds for a year, the velocity and every output included, and the worst error."""
    glacier = mpiglacier.Glacier(mpiglacier.load_config("seasonal", changes))._glacier
    start, trace = glacier.buffer.copy(), np.empty((TIMES.size, trace_width(0)))
    began = time.perf_counter()
    for _ in range(repeats):
        glacier.buffer[:] = start
        glacier.rewind()
        while not glacier.has_reached(TIMES):
            glacier.advance(TIMES, trace)
    return (time.perf_counter() - began) / repeats / YEARS, abs(trace[:, 0] - CONVERGED).max()


def main() -> None:
    # Freeing a large block stops glibc from mapping each of NumPy's temporaries afresh, which
    # would more than double the baseline's time.
    np.ones(3_000_000).sum()
    began = time.perf_counter()
    termini, level_set = baseline.solve(YEARS)
    whole, error = (time.perf_counter() - began) / YEARS, abs(termini - CONVERGED).max()
    print(f"baseline: {1e3 * whole:.0f} ms a member-year, with an error of {error:.1f} m")
    print(f"its level set alone: {1e3 * level_set / YEARS:.0f} ms")
    for name, changes, repeats in (
        ("mpiglacier", {}, REPEATS),
        ("at the baseline's step", {"time.max_step": baseline.DT}, REPEATS // 4),
    ):
        times, gains = [], []
        for _ in range(TURNS):
            seconds, error = run_package(changes, repeats)
            times.append(seconds)
            gains.append(baseline.solve(BASELINE_YEARS)[1] / BASELINE_YEARS / seconds)
        print(
            f"{name}: {1e3 * statistics.median(times):.1f} ms, with an error of {error:.1f} m; "
            f"{statistics.median(gains):.0f} times as fast as that level set "
            f"({min(gains):.0f} to {max(gains):.0f})"
        )


if __name__ == "__main__":
    main()
