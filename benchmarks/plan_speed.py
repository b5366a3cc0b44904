"""How fast the plan-view model is, on Helheim. It needs `mpiglacier fetch helheim`.

    python -m benchmarks.plan_speed [memory] [baseline] [cells]

Times are the processor's, on one thread. The fit of the friction is not counted.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import threadpoolctl

import mpiglacier
from benchmarks.plan_baseline import Baseline
from benchmarks.shared import launch
from mpiglacier.experiment.experiment import read_experiment

CONFIG = Path(__file__).with_suffix(".toml")


def model_at(changes: dict[str, Any]) -> Any:
    return read_experiment(mpiglacier.load_config(CONFIG, changes)).balanced().model


def started(model: Any) -> Any:
    (glacier,) = model.glaciers([(0, None, np.zeros(model.sizes.state))], mpiglacier.Laws())
    glacier.start()
    return glacier


def timed(glacier: Any, stops: np.ndarray) -> float:
    """The time of a run through some stops, with its records."""
    trace, began = np.empty((stops.size, len(glacier.model.series) + 3)), time.process_time()
    glacier.rewind()
    while not glacier.has_reached(stops):
        glacier.advance(stops, trace)
    assert not glacier.fate[0]
    return time.process_time() - began


def baseline() -> None:
    model = model_at({})
    stops = model.config.time.span[0] + np.arange(1, 13) / 12
    times = [timed(started(model), stops) for _ in range(3)]
    glacier = started(model)
    slow, spent, flow = Baseline(glacier), 0.0, glacier.work.flow
    flow.iterations = flow.linear.cycles = 0
    for stop in stops:
        while glacier.fate[1] < stop:
            state, flowing = glacier.state, glacier.work.front.weight > 0
            before = state.thickness.copy()
            glacier.step(stop)
            carried = flowing & (abs(2 * glacier.work.midway - before - state.thickness) < 1e-6)
            edited = np.where(carried, np.nan, state.thickness)
            weight, began = glacier.work.front.weight.copy(), time.process_time()
            slow.step(state.scalars["last_step"], weight, edited, state.velocity)
            spent += time.process_time() - began
    times += [timed(started(model), stops) for _ in range(4)]
    steps, fast, ice = state.scalars["steps"], np.median(times), weight == 1
    gap = np.linalg.norm((slow.u - state.velocity)[:, ice]) / np.linalg.norm(slow.u[:, ice])
    print(
        f"A member-year has {steps} steps, and takes {fast:.3f} s, "
        f"with {flow.iterations / steps:.1f}"
        f" iterations and {flow.linear.cycles / steps:.1f} cycles a step.\n"
        f"The baseline takes {spent:.1f} s, with {slow.iterations / steps:.1f} iterations a step: "
        f"{spent / fast:.0f} times as long.\nThey end {gap:.1e} apart in velocity, and "
        f"{np.sqrt(np.mean((slow.H - state.thickness)[ice] ** 2)):.3f} m RMS in thickness."
    )


def cells() -> None:
    """Forty steps on each grid, after ten to settle, with the friction that was fitted at 500 m."""
    import xarray

    coarse, sizes, costs = model_at({}), [], []
    x, y = coarse.domain.grid.axes(nodes=True)
    with tempfile.TemporaryDirectory() as folder:
        fitted = {"friction": (("y", "x"), coarse.nominal["friction.coefficient"])}
        xarray.Dataset(fitted, {"x": x, "y": y}).to_netcdf(file := Path(folder, "friction.nc"))
        for dx in (1000, 500, 250, 150, 96):
            changes = {"grid.dx": dx, "balance": {}, "friction.coefficient": {"file": file}}
            glacier = started(model_at(changes))
            for count in (10, 40):
                began, cycles = time.process_time(), glacier.work.flow.linear.cycles
                for _ in range(count):
                    glacier.step(2020.0)
            sizes.append(glacier.grid.nx * glacier.grid.ny)
            costs.append((time.process_time() - began) / count)
            cycles = (glacier.work.flow.linear.cycles - cycles) / count
            print(
                f"{sizes[-1]:>8,} cells: {1000 * costs[-1]:.2f} ms and {cycles:.1f} cycles a step"
            )
    print(
        f"A step's cost grows as the cells to the {np.polyfit(*np.log([sizes, costs]), 1)[0]:.2f}"
    )


def memory() -> None:
    """Fifty members on one rank at 15,000 cells. It goes first, for a child inherits our peak."""
    changes = {"grid.dx": 390, "ensemble.members": 50, "time.end": 2007.54, "time.profile_every": 1}
    changes |= {"time.output_every": 0.01, "spread.flow.softness.lognormal": [1e-16, 0.1]}
    with tempfile.TemporaryDirectory() as folder:
        words = [f"--set={key}={value}" for key, value in changes.items()]
        launch(1, "run", CONFIG, "-o", Path(folder, "r.nc"), *words)
    print(f"One rank's peak: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3:.0f} MB")


if __name__ == "__main__":
    with threadpoolctl.threadpool_limits(1):
        for name in sys.argv[1:] or ("memory", "baseline", "cells"):
            {"baseline": baseline, "cells": cells, "memory": memory}[name]()
