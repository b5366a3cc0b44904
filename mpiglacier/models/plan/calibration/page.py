"""The page on a calibration: the domain, the fit of the friction, and the front's law."""

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.calibration.estimate import Estimate
from mpiglacier.calibration.page import fill_page, histograms
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.map_panels import Panel, Sheet, draw_sheet
from mpiglacier.report.view import KM
from mpiglacier.verification.scores import rms

from ..model import PlanModel
from .flow import YEARS, FlowFit
from .survey import FAST, Survey


def render_page(
    flows: list[FlowFit], survey: Survey, estimates: list[Estimate], file: str, warnings: list[str]
) -> str:
    model = flows[0].model
    drawings = {
        "The start": lambda: _start(model, survey, _drifts(flows)),
        "The fronts": lambda: _fronts(survey),
        "Priors and posteriors": lambda: histograms(estimates),
    }
    method = f"a grid of {dict(model.describe())['grid']}"
    return fill_page(file, warnings, drawings, estimates, until=survey.horizon.name, method=method)


def _drifts(flows: list[FlowFit]) -> str:
    if not (lasting := [flow for flow in flows if np.isfinite(flow.drift)]):
        return ""
    misses = (
        f"{flow.drift:,.0f} m/yr with a softness of {softness.mean():.2g}"
        for flow in lasting
        for softness in [flow.model.nominal["flow.softness"]]
    )
    return f" After {YEARS:g} years with the front held, it misses them by {', and '.join(misses)}."


def _start(model: PlanModel, survey: Survey, drifts: str) -> style.Captioned:
    grid, (thickness, phi), known = model.domain.grid, model.first_state(None), model.constants()
    ice = np.where(grid.map((phi < 0) & model.domain.real), 1.0, np.nan)
    edges = ", ".join(f"{edge} to the {name}" for name, edge in model.config.grid.edges)
    caption = f"The domain, whose edges are {edges}."
    panels = [Panel("Thickness", "m", ice * grid.map(thickness))]
    if model.fitted_speed is not None and model.observed_speed is not None:
        speed, friction = ice * model.observed_speed, np.log10(np.asarray(known["friction"]))
        misfit = model.fitted_speed - speed
        panels += [
            Panel("Observed speed", "m/yr", speed),
            Panel("Fitted friction coefficient, C", "log₁₀ C", ice * friction),
            Panel("Modelled less observed speed", "m/yr", misfit, signed=True),
        ]
        if (fast := (speed > FAST * survey.speed) & np.isfinite(misfit)).any():
            caption += (
                f" The fit misses the fast ice's speeds by {rms(misfit[fast]):,.0f} m/yr RMS, "
                f"which is {rms(misfit[fast]) / rms(speed[fast]):.0%} of them.{drifts}"
            )
    points = survey.rows[Kind.FRONT]
    points = points[points["year"] >= model.config.time.span[0]]
    places = np.column_stack([points["easting"], points["northing"]])
    gaps = np.hypot(*np.diff(places, axis=0).T) > 4 * survey.model.domain.grid.dx
    fronts = np.split(places, np.flatnonzero(gaps | (np.diff(points["line"]) != 0)) + 1)
    sheet = Sheet(*grid.axes(), panels, model.line.rows[:, 1:], fronts if points.size else [])
    return style.annotate(draw_sheet(sheet), caption)


def _fronts(survey: Survey) -> style.Captioned | None:
    record, recent = survey.record, survey.record.recent()
    if not record.x.size:
        return None
    figure, (axes,) = style.panels(height=1.8)
    if recent.x.size < record.x.size:
        axes.plot(record.years, record.x / KM, ".-", c=colours.NEUTRAL, lw=0.5, label="Too old")
    axes.plot(recent.years, recent.x / KM, ".-", c=colours.REFERENCE, lw=0.5, label="Fitted")
    axes.set(xlabel="Year", ylabel="Terminus (km)")
    return style.annotate(
        figure, "The front's mean over the fjord's width, which its law is fitted to."
    )
