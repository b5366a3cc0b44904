"""The plan-view model against known answers.

    python -m benchmarks.plan_known [floe] [stream] [mismip3d] [mismip+] [calvingmip]

Each steady state starts from that of a coarser grid. All five take some minutes on one core.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import mpiglacier
from tests.models.plan import scenes


def run(config: mpiglacier.Config, years: float, laws: mpiglacier.Laws | None = None) -> Any:
    times = {"time.end": years, "time.output_every": years / 10, "time.profile_every": 10}
    return mpiglacier.run(config.replace(times), laws=laws).isel(member=0)


def last_thickness(result: Any) -> Callable[..., np.ndarray]:
    """A result's last map of thickness, as a function of x and y."""
    x, y, values = result.x.values, result.y.values, result.thickness[-1].fillna(200).values
    if y.size == 1:
        return lambda new, _: np.interp(new, x, values[0])
    between = RegularGridInterpolator((y, x), values)
    return lambda a, b: between((b.clip(y[0], y[-1]), a.clip(x[0], x[-1])))


def floe() -> None:
    for name, outline in (("round", scenes.ROUND), ("skew", scenes.SKEW)):
        result, exact = run(scenes.floe(outline), 100), scenes.floe_thickness(100)
        thickness = abs(result.thickness[-1] / exact - 1).max().item()
        area = (result.ice_area[-1] / result.ice_area[0]).item() * exact / 400 - 1
        print(f"{name} floe: thickness off by {thickness:.3%}, area by {area:+.3%}")


def stream() -> None:
    for dx in (8000, 4000, 2000, 1000):
        print(f"stream, dx = {dx} m: largest error {scenes.stream_error(dx):.2f} m/yr")


def mismip3d() -> None:
    """From a thin slab, and from a glacier that a third of the softness has let grow too far."""
    grown = run(scenes.mismip3d(4000, 300, {"flow.softness": 1e-18}), 30_000)
    print(f"MISMIP3d: the grown glacier is grounded to {grown.grounding_line[-1] / 1000:.0f} km")
    for dx in (4000, 2000, 1000):
        for side, thickness in (("advancing", 300), ("retreating", last_thickness(grown))):
            line = run(scenes.mismip3d(dx, thickness), 30_000).grounding_line.values / 1000
            print(
                f"  dx = {dx} m, {side}: {line[-1]:.1f} km, off by {line[-1] - 607.31:+.1f}, "
                f"and it moved {line[-1] - line[-2]:+.2f} in the last 3,000 years"
            )


def mismip_plus() -> None:
    thickness: Any = 300
    for dx, years in ((4000, 15_000), (2000, 5000), (1000, 3000)):
        steady = run(scenes.mismip_plus(dx, thickness), years)
        thickness, line = last_thickness(steady), steady.grounding_line.values / 1000
        melted = run(scenes.mismip_plus(dx, thickness), 100, mpiglacier.Laws(melt=scenes.ice1r))
        area, volume = (
            2 * (melted[name][-1] - melted[name][0]).item()
            for name in ("grounded_area", "volume_above_flotation")
        )
        print(
            f"MISMIP+, dx = {dx} m: steady at {line[-1]:.1f} km ({line[-1] - line[-2]:+.2f} in "
            f"{years / 10:g} years). Ice1r: {melted.grounding_line[-1] / 1000:.1f} km, "
            f"{area / 1e6:,.0f} km², {volume / 1e9:,.0f} km³"
        )


def calvingmip() -> None:
    thickness: Any = 500
    for dx, years in ((20_000, 10_000), (10_000, 4000), (5000, 3000)):
        thickness = last_thickness(run(scenes.calvingmip(dx, thickness), years))
        changes, quadrant = scenes.there_and_back() | {"time.end": 1000}, thickness
        whole = scenes.calvingmip(dx, lambda x, y, H=quadrant: H(abs(x), abs(y)), changes, True)
        glacier, misses = mpiglacier.Glacier(whole), []
        first = glacier.profile
        line = scenes.crossing(first, -first.bed * 1028 / 917 - first.thickness, 0)
        speed = np.nanmean(first.speed[abs(first.level_set) < dx / 2])
        for year in range(50, 1001, 50):
            profile = glacier.advance(year)
            rays = [scenes.crossing(profile, profile.level_set, d) for d in range(0, 360, 45)]
            misses.append(abs(np.array(rays) - scenes.exact_radius(year)).max())
        print(
            f"CalvingMIP, dx = {dx} m: grounded to {line / 1000:.1f} km, with a front at "
            f"{speed:.1f} m/yr. In experiment 2 it is at most {max(misses):,.0f} m off"
        )


if __name__ == "__main__":
    cases = {"floe": floe, "stream": stream, "mismip3d": mismip3d, "mismip+": mismip_plus}
    cases["calvingmip"] = calvingmip
    for name in sys.argv[1:] or cases:
        cases[name]()
