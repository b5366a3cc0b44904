"""The observations' errors and the filter's settings, scaled to the glacier's width and speed."""

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.calibration.draft import Draft
from mpiglacier.calibration.estimate import rounded
from mpiglacier.calibration.front_record import BIN_DAYS, DAY
from mpiglacier.verification.baselines import shows_seasons

from .survey import Survey

USUAL = {
    "constants.ice_density": 917.0,
    "constants.water_density": 1028.0,
    "ensemble.members": 50,
    "time.output_every": 0.05,
    "time.profile_every": 20,
    "filter.bin_days": BIN_DAYS,
}

SURFACE_ERROR, SPEED_ERROR = 20.0, 0.1
"""In metres, and as a share of the trunk's speed. They allow for the model's own errors."""

DENSE = 10
"""With more dates than this in the last two years, analyses are monthly, and not on each date."""


def choose_filter(draft: Draft, survey: Survey) -> Draft:
    dx, years = draft.value("grid.dx"), np.concatenate([r["year"] for r in survey.rows.values()])
    if np.unique(years[years > survey.horizon.until - 2]).size > DENSE:
        draft = draft.choose_all({"filter.times": "monthly", "forecast.lead_days": [30, 90]})
    elif any(draft.value(kind.key) for kind in Kind):
        draft = draft.choose("forecast.lead_days", [365])
    draft = draft.choose("filter.gate", survey.record.gate)
    draft = draft.choose("filter.localisation", rounded(2 * survey.width, 2))
    if not shows_seasons(survey.record.recent().years / DAY):
        # There is then no weak signal to learn, and chance correlations would invent seasons.
        draft = draft.without("filter.significance")
    errors = {Kind.SURFACE: SURFACE_ERROR, Kind.VELOCITY: SPEED_ERROR * survey.speed}
    for kind in (kind for kind in errors if draft.value(kind.key)):
        draft = draft.choose(f"{kind.key}.sigma", rounded(errors[kind], 2), "a guess")
        draft = draft.choose(f"{kind.key}.spacing", dx * max(round(survey.width / 2 / dx), 2))
    if draft.value(Kind.FRONT.key):
        draft = _with_lines(draft, survey)
    return _with_gates(draft, survey)


def _with_lines(draft: Draft, survey: Survey) -> Draft:
    dx, key = draft.value("grid.dx"), Kind.FRONT.key
    sigma = np.hypot(draft.value("observations.terminus.sigma", 0.0), dx / 3)
    comment = "the fronts' scatter, and the shapes that the cells cannot hold"
    draft = draft.choose(f"{key}.sigma", rounded(sigma, 2), comment)
    draft = draft.choose(f"{key}.spacing", max(rounded(survey.width / 5, 2), dx))
    if draft.value("calving.law") not in ("prescribed", "held"):
        draft = draft.choose("calving.patchiness", 0.3, "it gives the members' fronts their shapes")
        draft = draft.choose("calving.patch_length", max(rounded(survey.width / 3, 2), dx))
    if draft.value(Kind.TERMINUS.key):
        comment = "these are the lines' means, so they are only compared"
        draft = draft.choose("observations.terminus.until", draft.value("time.start"), comment)
    return draft


def _with_gates(draft: Draft, survey: Survey) -> Draft:
    """A gate stands clear of every front so far, and another wherever discharge was observed."""
    key, rows = Kind.DISCHARGE.key, survey.rows[Kind.DISCHARGE]
    first, last = survey.model.line.stations[[0, -1]]
    inmost = min(survey.record.x.min(initial=survey.front), survey.front)
    gates = np.append(np.unique(rows["x"])[:5], round(max(inmost - 10_000, inmost / 2), -2))
    if draft.value(key):
        typical = np.median(rows["value"]) if rows.size else 10.0
        draft = draft.choose(f"{key}.sigma", rounded(0.1 * typical, 2))
        comment = "its gate may not be the model's, so it is only compared"
        draft = draft.choose(f"{key}.until", draft.value("time.start"), comment)
    points = survey.model.line.at(gates)
    low, high = np.transpose([draft.value("grid.x"), draft.value("grid.y")])
    inside = ((points > low) & (points < high)).all(axis=1) & (gates > first) & (gates < last)
    return draft.choose("output.gates", np.unique(gates[inside]).tolist())
