"""The cost of a member-year of Experiment 1: the package against plain NumPy, in one run."""

import time
from collections.abc import Callable

import numba
import numpy as np

import mpiglacier
from benchmarks import baseline
from benchmarks.shared import CONVERGED, TIMES
from mpiglacier.ice.levelset import advect
from mpiglacier.ice.ssa import solve_velocity
from mpiglacier.ice.state import Ice
from mpiglacier.ice.trace import trace_width
from mpiglacier.ice.work import DEPTH

YEARS = 7


def median_seconds(work: Callable[[], object], repeats: int = 15) -> float:
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds))


def time_package(changes: dict[str, float]) -> tuple[float, float]:
    """Seconds for all seven years, the velocity and every output included, and the worst error."""
    config = mpiglacier.load_config("seasonal", changes)
    glaciers = [mpiglacier.Glacier(config)._glacier for _ in range(15)]
    trace = np.empty((TIMES.size, trace_width(0)))

    def step_one() -> None:
        glacier = glaciers.pop()
        glacier.rewind()
        while not glacier.has_reached(TIMES):
            glacier.advance(TIMES, trace)

    return median_seconds(step_one), abs(trace[:, 0] - CONVERGED).max()


@numba.njit(error_model="numpy", _nrt=False)
def repeat(ice: Ice, level_set: bool, times: int) -> None:
    for _ in range(times):
        if level_set:
            advect(ice.state, ice.work, ice.state.scalars[0].count, ice.line.dx, ice.line.dz, 1e-3)
        else:
            solve_velocity(ice)


def main() -> None:
    # Freeing a large block stops glibc from mapping each of NumPy's temporaries afresh, which
    # would more than double the baseline's time.
    np.ones(3_000_000).sum()
    began = time.perf_counter()
    termini, level_set_time = baseline.solve(YEARS)
    rows = {
        "baseline, whole": (time.perf_counter() - began, abs(termini - CONVERGED).max()),
        "baseline, level set alone": (level_set_time, abs(termini - CONVERGED).max()),
        "mpiglacier": time_package({}),
        "mpiglacier, same step": time_package({"time.max_step": baseline.DT}),
    }
    print(f"{'':26}{'ms/member-year':>16}{'error (m)':>11}{'times faster':>14}")
    for name, (seconds, error) in rows.items():
        print(
            f"{name:26}{1e3 * seconds / YEARS:16.2f}{error:11.1f}{level_set_time / seconds:14.1f}"
        )

    glacier = mpiglacier.Glacier("seasonal")
    nodes, ice = glacier.advance(2).x.size, glacier._glacier.ice
    cell = median_seconds(lambda: repeat(ice, True, 1000)) / (1000 * nodes * DEPTH)
    node = median_seconds(lambda: repeat(ice, False, 1000)) / (1000 * nodes)
    print(f"{1e9 * cell:.1f} ns for a band cell in one stage")
    print(f"{1e9 * node:.1f} ns for an SSA node in a solve of one iteration")


if __name__ == "__main__":
    main()
