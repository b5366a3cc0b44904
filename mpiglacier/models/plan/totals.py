"""The members' mean maps and their spread, from sums that every rank makes of its own members.

So no member's maps need be gathered. The sums are of whole numbers, which gives the same bits in
any order.
"""

import numpy as np

from mpiglacier.units import Array

from .profile import MapProfile

MAPS = ("thickness", "surface", "velocity_x", "velocity_y")
OF_THE_TRUTH = ("ice_fraction", "surface", "speed")

STEPS, SHARES, LARGEST = 128, 2**20, 70_000
"""In a metre, or a metre a year, and in a whole cell. 100,000 members' squares fit in 63 bits."""

_OF_THE_MEMBERS = 2 + 2 * len(MAPS)


def total_maps(twin: bool) -> int:
    return _OF_THE_MEMBERS + twin * len(OF_THE_TRUTH)


def _counted(profile: MapProfile, name: str) -> Array:
    if name == "ice_fraction":
        return np.ceil(profile.ice_fraction.ravel() * SHARES).astype(np.int64)
    values = np.where(profile.ice_fraction > 0, getattr(profile, name), 0.0)
    return np.rint(values.clip(-LARGEST, LARGEST).ravel() * STEPS).astype(np.int64)


def add(totals: Array, profile: MapProfile, is_truth: bool) -> None:
    totals = totals.reshape(-1, profile.bed.size)
    if is_truth:
        totals[_OF_THE_MEMBERS:] = [_counted(profile, name) for name in OF_THE_TRUTH]
        return
    totals[0] += (fraction := _counted(profile, "ice_fraction"))
    totals[1] += fraction > 0
    for i, name in enumerate(MAPS, 1):
        totals[2 * i] += (values := _counted(profile, name))
        totals[2 * i + 1] += values * values


def moments(totals: Array, members: int, cells: int) -> dict[str, Array]:
    """The result's maps by name, from the sums over some members that are alive."""
    totals = totals.reshape(-1, cells)
    counts = np.where(2 * totals[1] >= max(members, 1), totals[1], np.nan)
    maps = {"ice_probability": totals[0] / (SHARES * max(members, 1))}
    for i, name in enumerate(MAPS, 1):
        mean = totals[2 * i] / counts
        squares = np.maximum(totals[2 * i + 1] - mean * totals[2 * i], 0.0)
        maps[name] = mean / STEPS
        maps[f"{name}_spread"] = np.sqrt(squares / np.maximum(counts - 1, 1)) / STEPS
    if len(truth := totals[_OF_THE_MEMBERS:]):
        maps["truth_ice_fraction"] = truth[0] / SHARES
        maps["truth_surface"], maps["truth_speed"] = np.where(truth[0], truth[1:] / STEPS, np.nan)
    return maps
