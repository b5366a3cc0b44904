"""The page on a calibration: the held-out scores, the fit, and each prior beside its posterior."""

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.calibration.page import fill_page, histograms
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.tables import Table
from mpiglacier.report.view import KM, Envelope
from mpiglacier.units import Array

from .procedure import Calibration

SERIES = {Kind.VELOCITY: "Speed (m/yr)", Kind.DISCHARGE: "Discharge (Gt/yr)"}
PROFILES = {Kind.VELOCITY: "Speed (m/yr)", Kind.SURFACE: "Thickness (m)"}
LEAST_MONTHS, MOST_SERIES = 6, 5


def render_page(calibration: Calibration, file: str, warnings: list[str]) -> str:
    drawings = {
        "The fit": lambda: _fit(calibration),
        "Priors and posteriors": lambda: histograms(calibration.estimates),
        "Fields": lambda: _fields(calibration),
    }
    horizon, members = calibration.records.horizon, len(calibration.fit.values)
    return fill_page(
        file, warnings, drawings, calibration.estimates,
        until=horizon.name, method=f"{members} joint samples of the flow",
        split=horizon.calendar.name(calibration.split), scores=_held_out_scores(calibration),
    )  # fmt: skip


def _held_out_scores(calibration: Calibration) -> list[Table]:
    draft, trial, tables = calibration.draft, calibration.calving_trial, []

    def rows(errors: dict[str, float], form: str, key: str) -> list[list[str]]:
        chosen = draft.value(key)
        return [[f"{n} (taken)" if n == chosen else n, f"{e:{form}}"] for n, e in errors.items()]

    if errors := calibration.friction_errors:
        header = ["friction law", "relative RMSE"]
        tables.append(Table("Monthly speeds", header, rows(errors, ".1%", "friction.law")))
    if trial:
        caption = f"The front, in {trial.cases} forecasts three months ahead"
        header = ["calving law", "RMSE (m)"]
        tables.append(Table(caption, header, rows(trial.errors, ",.0f", "calving.law")))
    return tables


def _envelope(samples: Array) -> Envelope:
    return Envelope(*np.quantile(samples, [0.05, 0.5, 0.95], axis=0))


def _fit(calibration: Calibration) -> style.Captioned | None:
    """The fronts, the longest series, and the profiles with the most points."""
    targets, record, panels = calibration.targets, calibration.record.recent(), []
    for kind, label in SERIES.items():
        places, months = np.unique(targets["x"][targets["kind"] == kind], return_counts=True)
        for x in places[months >= LEAST_MONTHS][-MOST_SERIES:]:
            own = (targets["kind"] == kind) & (targets["x"] == x)
            panels.append((own, targets["year"], f"At x = {x / KM:.1f} km", "Year", label))
    for kind, label in PROFILES.items():
        years, points = np.unique(targets["year"][targets["kind"] == kind], return_counts=True)
        if points.size and points.max() > MOST_SERIES:
            year = years[points == points.max()][-1]
            own = (targets["kind"] == kind) & (targets["year"] == year)
            title = f"On {calibration.records.calendar.name(year)}"
            panels.append((own, targets["x"] / KM, title, style.DISTANCE, label))
    if not (panels or record.x.size):
        return None
    figure, (first, *others) = style.panels(1 + len(panels), columns=2, height=1.8)
    first.plot(record.years, record.x / KM, ".-", color=colours.REFERENCE, lw=0.5)
    first.set(title="The front, which is prescribed", xlabel="Year", ylabel="Terminus (km)")
    for axes, (own, x, title, x_label, label) in zip(others, panels, strict=True):
        observed, fit = targets["value"][own], calibration.fit
        style.band(axes, x[own], _envelope(fit.predicted[:, own]), colours.ANALYSIS, "Posterior")
        axes.plot(x[own], observed, "o", color=colours.REFERENCE, mew=0, label="Observed")
        axes.set(title=title, xlabel=x_label, ylabel=label, ylim=axes.get_ylim())
        prior = _envelope(fit.prior_predicted[:, own])
        axes.fill_between(x[own], *prior[::2], color=colours.NEUTRAL, alpha=0.15, label="Prior")
    for axes in figure.axes:
        axes.locator_params("x", nbins=4)
    caption = "The flow model beside the monthly medians that it fits, with 90 % intervals."
    if (targets["kind"] == Kind.DISCHARGE).any():
        caption += " The discharge is scaled to the level of its record."
    return style.annotate(figure, caption if panels else "Too little else was observed to draw.")


def _fields(calibration: Calibration) -> style.Captioned | None:
    estimates = [own for own in calibration.estimates if own.knots is not None]
    if not estimates:
        return None
    figure, panels = style.panels(len(estimates), columns=2, height=2.0)
    for axes, own in zip(panels, estimates, strict=True):
        x = np.asarray(own.knots) / KM
        style.band(axes, x, _envelope(own.prior), colours.NEUTRAL, "Prior")
        style.band(axes, x, _envelope(own.posterior), colours.ANALYSIS, "Posterior")
        axes.set(title=own.key, xlabel=style.DISTANCE, ylabel="Factor")
    return style.annotate(figure, "A correction to the friction that each member's balance gives.")
