"""The observations' errors and the filter's settings, for the run that follows calibration."""

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.calibration.draft import Draft
from mpiglacier.calibration.estimate import rounded
from mpiglacier.calibration.front_record import BIN_DAYS
from mpiglacier.units import Array
from mpiglacier.verification.scores import rms

from .flow import FlowFit
from .records import Records
from .targets import PLACES, PROFILE_ERROR, scatter

USUAL = {
    "ensemble.members": 50,
    "time.profile_every": 100,
    "filter.times": "monthly",
    "filter.bin_days": BIN_DAYS,
    "filter.smoother_days": 90.0,
    "forecast.lead_days": [30, 90, 180, 365],
}


def choose_filter(draft: Draft, records: Records, targets: Array, fit: FlowFit) -> Draft:
    """Each error allows for the observations' scatter, and for the misfit that the fit left."""
    dx, misfit = draft.value("grid.dx"), fit.predicted.mean(axis=0) - targets["value"]
    draft = draft.choose("filter.localisation", 12.0 * dx)

    def left(kind: Kind) -> float:
        own = targets["kind"] == kind
        return rms(misfit[own]) if own.any() else 0.0

    if draft.value("observations.surface"):
        sigma = rounded(np.clip(left(Kind.SURFACE), 10, 50), 2)
        draft = draft.choose("observations.surface.sigma", sigma)
        draft = draft.choose("observations.surface.spacing", 3.0 * dx)
    speeds, places = records.speeds, np.unique(records.speeds["x"])
    if draft.value("observations.velocity"):
        noise = max((scatter(speeds[speeds["x"] == x]) for x in places[:PLACES]), default=0.0)
        typical = np.median(speeds["value"]) if speeds.size else 3000.0
        sigma = max(np.hypot(noise, 2 * left(Kind.VELOCITY)), PROFILE_ERROR * typical)
        draft = draft.choose("observations.velocity.sigma", rounded(sigma, 2))
        draft = (
            draft.choose("observations.velocity.spacing", 5.0 * dx)
            if places.size > PLACES
            else draft
        )
    gates = places if places.size <= PLACES else np.quantile(places, [0.3, 0.6, 0.9]).round(-2)
    if draft.value("observations.discharge") and not draft.value("glacier.width"):
        draft = draft.without("observations.discharge")
    elif draft.value("observations.discharge"):
        draft = _with_discharge(draft, records, targets, fit)
        gates = np.append(gates, np.unique(records.discharge["x"])[:PLACES])
    first = draft.value("grid.start")
    gates = np.unique(gates[(gates >= first) & (gates <= first + draft.value("grid.length"))])
    if gates.size:
        draft = draft.choose(
            "output.gates", gates.tolist(), "where speed or discharge was observed"
        )
    own = targets["kind"] == Kind.VELOCITY
    relative = np.median(abs(misfit / targets["value"])[own]) if own.sum() > 20 else 0.02
    comment = "what the fit left unexplained in the speeds"
    draft = draft.choose(
        "forcing.friction.noise", rounded(np.clip(relative, 0.005, 0.04), 1), comment
    )
    return draft.choose("forcing.friction.noise_days", 90.0)


def _with_discharge(draft: Draft, records: Records, targets: Array, fit: FlowFit) -> Draft:
    if not (targets["kind"] == Kind.DISCHARGE).any():
        draft = draft.choose("observations.discharge.sigma", 1.0)
        comment = "no row was fitted, so its scale is unknown and it is only compared"
        return draft.choose("observations.discharge.until", draft.value("time.start"), comment)
    comment = "the flowline's discharge over the table's, which may be that of a whole basin"
    draft = draft.choose("observations.discharge.share", rounded(fit.discharge_share, 3), comment)
    typical = np.median(records.discharge["value"])
    draft = draft.choose("observations.discharge.sigma", rounded(0.1 * typical, 2))
    comment = "it is made from the speeds, so it is only compared"
    if records.speeds.size > 20 * PLACES and np.unique(records.speeds["year"]).size > 20:
        return draft.choose("observations.discharge.until", draft.value("time.start"), comment)
    return draft
