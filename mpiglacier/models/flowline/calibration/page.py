"""The page on a calibration: the held-out scores, the fit, and each prior beside its posterior."""

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes

from mpiglacier.assimilation.observations import Kind
from mpiglacier.report import colours
from mpiglacier.report.figures import render_figure, style
from mpiglacier.report.page import ASSETS, template
from mpiglacier.report.tables import Table
from mpiglacier.report.view import KM, Envelope
from mpiglacier.units import Array

from .flow_settings import Estimate, quantiles
from .procedure import Calibration

SERIES = {Kind.VELOCITY: "Speed (m/yr)", Kind.DISCHARGE: "Discharge (Gt/yr)"}
PROFILES = {Kind.VELOCITY: "Speed (m/yr)", Kind.SURFACE: "Thickness (m)"}
LEAST_MONTHS, MOST_SERIES = 6, 5


def render_page(calibration: Calibration, file: str, warnings: list[str]) -> str:
    drawings = {"The fit": _fit, "Priors and posteriors": _numbers, "Fields": _fields}
    with matplotlib.style.context(["default", style.STYLE]):
        figures = [
            render_figure(title, title, drawn, False)
            for title, draw in drawings.items()
            if (drawn := draw(calibration))
        ]
    name = calibration.records.calendar.name
    return template(ASSETS / "calibration.html").render(
        file=file,
        until=name(calibration.records.until),
        split=name(calibration.split),
        members=len(calibration.fit.values),
        warnings=warnings,
        scores=_held_out_scores(calibration),
        values=_values(calibration.estimates),
        figures=figures,
    )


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


def _values(estimates: list[Estimate]) -> Table:
    def cell(samples: Array) -> str:
        return "{:g} ({:g} to {:g})".format(*quantiles(samples, 0.5, 0.05, 0.95))

    rows = [
        [own.key, cell(own.prior), cell(own.posterior), "yes" if own.is_constrained else "no"]
        for own in estimates
        if own.knots is None
    ]
    return Table("Medians and 90 % intervals", ["key", "prior", "posterior", "constrained"], rows)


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


def _numbers(calibration: Calibration) -> style.Captioned | None:
    estimates = [own for own in calibration.estimates if own.knots is None]
    if not estimates:
        return None
    figure, panels = style.panels(len(estimates), columns=3, height=1.3)
    for axes, estimate in zip(panels, estimates, strict=True):
        _histograms(axes, estimate)
    return style.annotate(figure, "Where the two agree, the data said nothing of that value.")


def _histograms(axes: Axes, estimate: Estimate) -> None:
    both = [np.log10(v) if estimate.logarithmic else v for v in estimate[1:3]]
    edges = np.histogram_bin_edges(np.concatenate(both), 30)
    for values, colour, label in zip(
        both, (colours.NEUTRAL, colours.ANALYSIS), ("Prior", "Posterior"), strict=True
    ):
        density = np.histogram(values, edges, density=True)[0]
        axes.stairs(density, edges, fill=True, color=colour, alpha=0.55, label=label)
    axes.set(title=estimate.key, yticks=[], xlabel="Logarithm to base 10" * estimate.logarithmic)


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
