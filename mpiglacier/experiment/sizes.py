"""How much memory and disk a run will take, worked out from the config alone."""

import math
from typing import NamedTuple

import numpy as np

from mpiglacier import limits
from mpiglacier.config.schema import Schema
from mpiglacier.errors import InputError
from mpiglacier.experiment.schedule import analysis_interval
from mpiglacier.models import find_kind
from mpiglacier.models.interface import GATE_SERIES
from mpiglacier.units import DAYS_PER_YEAR

LIBRARIES = 220e6
"""Bytes that a rank holds before it has any members: Python, NumPy, Numba, HDF5 and MPI."""


class Sizes(NamedTuple):
    """In bytes."""

    result: float
    glaciers: float  # shared out among the ranks
    root: float  # what the root holds besides, to analyse and to checkpoint

    def memory(self, ranks: int) -> tuple[float, float]:
        """On the root, and on each other rank."""
        each = LIBRARIES + self.glaciers / ranks
        return each + self.root, each


def check_sizes(config: Schema, file: str, analyses: float, rows: int) -> Sizes:
    """Estimate the sizes, and refuse a run that passes a limit."""
    years, members = config.time.span[1] - config.time.span[0], config.ensemble.members
    analyses = max(analyses, years / (analysis_interval(config) or float("inf")))
    regular, period = years / config.time.output_every + 1, config.time.output_every
    outputs = regular + analyses * _falls_between(config, period)
    profiles = regular / config.time.profile_every
    profiles += analyses * _falls_between(config, period * config.time.profile_every)
    state, nodes, series, kept, maps = find_kind(config.model).footprint(config)
    leads, gates = len(config.forecast.lead_days), len(config.output.gates)
    values = sum(
        1 + config.axis.length / (s.knot_spacing or float("inf")) for s in config.spread.values()
    )
    width, lag = series + len(GATE_SERIES) * gates, config.filter.smoother_days or 0.0
    smoothed = outputs * (1 + 2 * gates) * bool(lag)
    window = smoothed * min(lag / DAYS_PER_YEAR / years, 1)
    per_member = outputs * (width + config.ensemble.open_loop) + smoothed
    per_member += analyses * (kept + leads + values + 2)
    per_member += profiles * (1 + config.ensemble.open_loop + bool(leads))  # the timings
    glaciers = members * (1 + config.ensemble.open_loop)
    saved = state * (2 if leads else 1)
    saved += (config.time.profile_every + leads) * width
    sizes = Sizes(
        result=8 * (members * per_member + maps * profiles * nodes + 6 * rows),
        glaciers=glaciers * (8 * (2 * saved + 10 * nodes) + 12e3),
        root=8 * (glaciers * 2 * saved + members * (16 * nodes + 4 * window) + 8 * rows),
    )
    refuse_past_limits(file, outputs, sizes.result, sizes.root)
    return sizes


def refuse_past_limits(file: str, outputs: float, result: float, root: float) -> None:
    for amount, limit, what, remedy in (
        (outputs, limits.OUTPUT_TIMES, "output times", "Raise time.output_every or filter.times"),
        (result, limits.RESULT_BYTES, "bytes of result", "Use fewer members or outputs"),
        (root, limits.MEMORY_BYTES, "bytes on the root", "Use fewer members or cells"),
    ):
        if amount > limit:
            raise InputError(
                f"{file}: the run would need {amount:,.0f} {what}, "
                f"and the limit is {limit:,}. {remedy}"
            )


def _falls_between(config: Schema, period: float) -> bool:
    """Whether the analyses may miss the multiples of a period, and so need times of their own."""
    ratio = (analysis_interval(config) or math.nan) / period
    return config.filter.times == "monthly" or not abs(ratio - np.round(ratio)) < 1e-9


def check_steps(config: Schema, file: str, analyses: float, steps_a_year: float) -> None:
    """Refuse a run that could never finish."""
    run = config.time.span[1] - config.time.span[0]
    lead = max(config.forecast.lead_days, default=0.0) / DAYS_PER_YEAR
    years = run + (config.get("balance.relax_years") or 0.0) + analyses * min(lead, run)
    remedy = "Lower balance.relax_years, time.end or flow.inflow_speed, or raise grid.dx"
    for steps, limit, advice in (
        (years / (config.time.max_step or math.inf), limits.FORCED_STEPS, "Raise time.max_step"),
        (years * steps_a_year, limits.STEPS, remedy),
    ):
        if steps > limit:
            raise InputError(
                f"{file}: each member would take {steps:.2g} time steps, "
                f"and the limit is {limit:,}. {advice}"
            )
