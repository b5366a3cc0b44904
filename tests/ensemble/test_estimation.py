"""Every key that the filter may estimate leaves the budget closed and the surface sound."""

import numpy as np
import pytest

from benchmarks.experiments import chance_drift
from mpiglacier.config.schema import physical_keys
from mpiglacier.models.flowline.config import FlowlineSchema
from tests.support import run, scores

BASE = {
    "time.end": 0.4,
    "grid.dx": 100,
    "grid.dz": 8,
    "ensemble": {"members": 12},
    "flow.inflow_thickness": "held",
    "flow.wall_drag": 0.02,
    "glacier.width": 5000,
    "glacier.surface.length": 5500,
    "calving": {"law": "rate", "rate": 300, "speed_factor": 0.1, "frontal_melt": 100},
    "calving.anchor": 5000,
    "calving.pull": 0.1,
    "calving.anchor_rate": 0.1,
    "forcing.melt.start": 0,
}
CLIMATE = {"thermal_forcing": {"time": [-20, 20], "value": [0, 4]}, "runoff": 100}
NEEDS = {
    "calving.height": {"calving": {"law": "buoyancy", "height": 10}},
    "calving.strength": {"calving": {"law": "von-mises", "strength": 1e7}},
    "calving.water_depth": {"calving": {"law": "crevasse-depth", "water_depth": 1}},
    "climate.retreat_sensitivity": {"climate": CLIMATE | {"retreat_sensitivity": -100}},
    "climate.melt_factor": {"climate": CLIMATE | {"response": "melt"}},
    "friction.coulomb_ratio": {"friction.law": "coulomb"},
    "friction.min_pressure": {"friction.law": "coulomb"},
    "glacier.min_thickness": {"glacier.floating": True},
}
WIDTHS = {"constants": 0.003, "flow.exponent": 0.003, "friction.exponent": 0.01}
FORCING_SIZES = {"front_stress": 0.05, "friction": 0.03, "melt": 20}
KEYS = [name for name, key in physical_keys(FlowlineSchema).items() if "start" not in key.acts]


def estimated(key):
    """Some changes to the config that make a key matter, and its spread."""
    if key.startswith("forcing."):
        section, _, term = key.rpartition(".")
        size = FORCING_SIZES.get(section.split(".")[1], 100)
        changes = {key: size} | ({f"{section}.modes": 3} if term == "modes_sigma" else {})
    else:
        changes = NEEDS.get(key, {})
    width = next((w for start, w in WIDTHS.items() if key.startswith(start)), 0.04)
    spread = {"lognormal": [1, width], "apply": "multiply", "estimate": True, "memory": 1}
    return changes | {f"spread.{key}": spread}


def errors(changes):
    run("twin", BASE | changes, "r.nc", overwrite=True)
    found = scores("r.nc")
    assert not found["lost_members"]
    surface = np.sqrt(np.mean([each["after"] ** 2 for each in found["surface"]]))
    return surface, abs(found["mass_budget"]["residual_over_inflow"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "scheme"),
    [(key, "two-stage") for key in KEYS]
    + [(key, "aligned") for key in KEYS if key.startswith(("glacier.", "constants."))],
)
def test_an_estimate_closes_the_budget_and_spares_the_surface(here, key, scheme):
    surface, residual = errors(estimated(key) | {"filter.scheme": scheme})
    assert residual < 0.002
    assert surface < 10  # the error of one observation


def test_an_estimated_bed_leaves_the_surface_and_the_budget_as_good_as_without(here):
    bed = {"normal": [0, 20], "apply": "add", "knot_spacing": 2000, "estimate": True}
    run("twin", {"time.end": 2, "ensemble.open_loop": False, "spread.glacier.bed": bed}, "r.nc")
    found = scores("r.nc")
    assert np.sqrt(np.mean([each["after"] ** 2 for each in found["surface"]])) < 10
    assert abs(found["mass_budget"]["residual_over_inflow"]) < 0.001


def test_a_bed_is_estimated_honestly_where_the_model_is_otherwise_right(here):
    bed = {"normal": [0, 20], "apply": "add", "knot_spacing": 2000, "estimate": True}
    changes = {"time.end": 2, "ensemble.open_loop": False, "flow.inflow_thickness": "held"}
    run("twin", changes | {"spread.glacier.bed": bed}, "r.nc")
    under_ice = [knot["final"] for knot in scores("r.nc")["parameters"] if knot["x"] <= 6000]
    assert [abs(knot["mean"]) < 3 * knot["spread"] for knot in under_ice] == [True] * 4


def test_the_surface_is_scored_on_each_members_own_bed(here):
    lower = {"spread.glacier.bed": {"normal": [-30, 0], "apply": "add"}, "filter.times": [0]}
    result = run("twin", BASE | lower | {"filter.scheme": "none", "time.end": 0.02}, "r.nc")
    misfit = (result.surface - result.truth_surface)[0]
    assert scores("r.nc")["surface"][0]["before"] == pytest.approx(np.sqrt((misfit**2).mean()))


@pytest.mark.slow
def test_fronts_that_say_nothing_of_the_friction_leave_it_alone():
    moved, kept = chance_drift({})
    assert moved < 0.35
    assert kept > 0.8
    moved, kept = chance_drift({"filter.significance": 0})
    assert moved > 0.35
    assert kept < 0.8
