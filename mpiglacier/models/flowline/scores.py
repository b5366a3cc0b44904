"""The errors of the mean surface and speed along the flowline, at the analyses."""

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.models.flowline.profiles import mean_and_spread
from mpiglacier.storage.reading import Result
from mpiglacier.units import Array
from mpiglacier.verification.records import by_analysis, rows_at
from mpiglacier.verification.scores import Summary, rms


def surface_errors(result: Result, rows: Array) -> list[Summary]:
    """Before and after each analysis that saw a surface, on the points where both have ice."""
    years, x, errors = result["analysis_year"], result["x"], []
    truth = rows_at(result, "truth_surface", years) if result.config.twin else None
    for i, own in enumerate(by_analysis(rows, Kind.SURFACE, years.size)):
        if own.size:
            places, heights = (own["x"], own["value"]) if truth is None else (x, truth[i])
            means = [mean_and_spread(result.surfaces(s, i))[0] for s in ("forecast", "analysis")]
            before, after = (np.interp(places, x, mean) - heights for mean in means)
            both = np.isfinite(before + after)
            if both.any():
                errors.append(
                    {
                        "year": float(years[i]),
                        "before": rms(before[both]),
                        "after": rms(after[both]),
                    }
                )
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
            errors.append(
                {
                    "year": float(years[i]),
                    "rms": rms(relative),
                    "largest": float(abs(relative).max()),
                }
            )
    return errors
