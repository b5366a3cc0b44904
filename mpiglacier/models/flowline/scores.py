"""The profiles in a result, and the errors of the mean surface and speed at the analyses."""

from typing import Any

import numpy as np

from mpiglacier.assimilation.moments import mean_and_spread
from mpiglacier.assimilation.observations import Kind
from mpiglacier.experiment.parameters import Parameter
from mpiglacier.storage.reading import Result
from mpiglacier.units import KG_PER_GT, Array
from mpiglacier.verification.records import by_analysis, rows_at
from mpiglacier.verification.scores import Summary, rms
from mpiglacier.verification.sparse import members_at


def profile_scores(result: Result, rows: Array) -> Summary:
    return {"surface": surface_errors(result, rows), "speed": speed_errors(result, rows)}


def surface_errors(result: Result, rows: Array) -> list[Summary]:
    """Before and after each analysis that saw a surface, on the points where both have ice."""
    years, x, errors = result["analysis_year"], result["x"], []
    truth = rows_at(result, "truth_surface", years) if result.config.twin else None
    for i, own in enumerate(by_analysis(rows, Kind.SURFACE, years.size)):
        if own.size:
            places, heights = (own["x"], own["value"]) if truth is None else (x, truth[i])
            means = [
                mean_and_spread(member_surfaces(result, s, i))[0] for s in ("forecast", "analysis")
            ]
            before, after = (np.interp(places, x, mean) - heights for mean in means)
            both = np.isfinite(before + after)
            if both.any():
                found = {"before": rms(before[both]), "after": rms(after[both])}
                errors.append({"year": float(years[i])} | found)
    return errors


def speed_errors(result: Result, rows: Array) -> list[Summary]:
    """The relative error of the mean speed, before each analysis that saw speeds."""
    years, errors = result["analysis_year"], []
    x, speeds = result["x"], rows_at(result, "speed", years)
    for i, own in enumerate(by_analysis(rows, Kind.VELOCITY, years.size)):
        own = own[own["value"] > 0]
        relative = np.interp(own["x"], x, speeds[i]) / own["value"] - 1
        relative = relative[np.isfinite(relative)]
        if relative.size:
            found = {"rms": rms(relative), "largest": float(abs(relative).max())}
            errors.append({"year": float(years[i])} | found)
    return errors


def member_surfaces(result: Result, stage: str, analysis: int) -> Array:
    """The members' surfaces before or after an analysis, each on its own bed."""
    thickness, constants = result.stored(f"thickness_{stage}")[analysis], result.config.constants
    latest = analysis - (stage == "forecast")
    bed = _spread(result, "glacier.bed", result["bed"], latest)
    ice = _spread(result, "constants.ice_density", constants.ice_density, latest)
    water = _spread(result, "constants.water_density", constants.water_density, latest)
    return np.maximum(bed + thickness, (1 - ice / water) * thickness)


def _spread(result: Result, key: str, own: Any, analysis: int) -> Any:
    """Each member's value of a key after an analysis, or at the start if that is -1."""
    if key not in result.config.spread:
        return own
    columns = np.flatnonzero(result["parameter_key"] == key)
    knots = result["parameter_x"][columns] if columns.size > 1 else None
    parameter = Parameter(key, result.config.spread[key], slice(None), knots)
    values = (
        result.stored("parameter_analysis")[analysis]
        if analysis >= 0
        else result["parameter_prior"]
    )
    return parameter.applied(own, parameter.on_nodes(values[:, columns], result["x"]))


def flow_at(result: Result, kind: Kind, x: float) -> Array:
    """The mean profiles at x. A discharge has no σ."""

    def there(variable: str) -> Array:
        return members_at(result["x"], np.atleast_2d(result[variable]).T, np.array([x]))[0]

    mean, spread = there("speed"), there("speed_spread")
    if kind == Kind.DISCHARGE:
        width = there("flux_width" if "flux_width" in result else "width")
        section = there("thickness") * width * result.config.constants.ice_density
        mean, spread = mean * section / KG_PER_GT, np.full(mean.size, np.nan)
    return np.column_stack([mean, spread])
