"""The flowline's own variables in a result, and how they are written."""

import numpy as np

from mpiglacier.assimilation.moments import mean_and_spread
from mpiglacier.ensemble.recorder import FinishedLeg
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.storage.variables import SPEED, V
from mpiglacier.storage.writing import ResultWriter

VARIABLES = {
    "x": V("x", "m", "Distance seaward along the flowline"),
    "bed": V("x", "m", "Height of the bed above sea level"),
    "width": V("x", "m", "Width of the glacier"),
    "flux_width": V("x", "m", "Width that carries the ice, before any spread", since=3),
    "longitude": V("x", "degrees_east", "Longitude of the flowline", since=2),
    "latitude": V("x", "degrees_north", "Latitude of the flowline", since=2),
    "easting": V("x", "m", "Easting of the flowline, on the map of the bed's table", since=2),
    "northing": V("x", "m", "Northing of the flowline, on that map", since=2),
    "friction": V("x", "", "Friction coefficient in Pa (yr/m)^beta, before any spread"),
    "truth_surface": V("snapshot x", "m", "Surface of the truth"),
    "open_loop_surface": V("snapshot x", "m", "Mean surface without analyses"),
    "snapshot_terminus": V("snapshot", "m", "Mean terminus"),
    "thickness": V("snapshot x", "m", "Mean thickness, where half the members or more have ice"),
    "surface": V("snapshot x", "m", "Mean surface height"),
    "surface_spread": V("snapshot x", "m", "Standard deviation of the surface height"),
    "speed": V("snapshot x", SPEED, "Mean ice speed"),
    "speed_spread": V("snapshot x", SPEED, "Standard deviation of the ice speed"),
    "last_drag": V("member x", "Pa", "Drag from the bed at the last time", since=3),
    "last_flux_width": V("member x", "m", "Width that carries the ice then", since=3),
    "last_melt": V("member x", SPEED, "Real melt then", since=3),
    "last_flux_correction": V("member x", SPEED, "False melt then, from fit_melt", since=3),
    "thickness_forecast": V("analysis member x", "m", "Thickness before the analysis"),
    "thickness_analysis": V("analysis member x", "m", "Thickness after the analysis"),
    "balance_x": V("balance", "m", "Place of a speed that the friction was fitted to"),
    "balance_observed": V("balance", SPEED, "Observed speed"),
    "balance_fitted": V("balance", SPEED, "Modelled speed with the fitted friction"),
}
MOMENTS = ("thickness", "surface", "speed", "surface_spread", "speed_spread")


def record(experiment: Experiment, legs: list[FinishedLeg], writer: ResultWriter) -> None:
    model, prior = experiment.model, experiment.prior
    for outcome, side_runs, *_ in legs:
        number, members = outcome.leg.number, outcome.reports[: len(prior)]
        termini = members["trace"][:, -1, 0]
        writer.write("snapshot_terminus", termini[np.isfinite(termini)].mean(), number)
        thickness, speed = members["thickness"], members["speed"]
        surface = model.geometry(outcome.values).surface(thickness)
        means, spreads = mean_and_spread(np.array([thickness, surface, speed]))
        for name, values in zip(MOMENTS, (*means, *spreads[1:]), strict=True):
            writer.write(name, values, number)
        if model.config.twin:
            truth = model.unspread_geometry.surface(outcome.reports["thickness"][-1])
            writer.write("truth_surface", truth, number)
        if model.config.ensemble.open_loop:
            copies = model.geometry(prior).surface(side_runs["thickness"][-len(prior) :])
            writer.write("open_loop_surface", mean_and_spread(copies)[0], number)
        if (analysis := outcome.leg.analysis) is not None:
            changed = np.isfinite(outcome.corrections["terminus"])[:, None]
            after = np.where(changed, outcome.corrections["thickness"], thickness)
            writer.write("thickness_forecast", thickness, analysis)
            writer.write("thickness_analysis", after, analysis)
