import numpy as np
import pytest

import mpiglacier
from mpiglacier.experiment.experiment import read_experiment

FACTOR = {"lognormal": [1, 0.1], "apply": "multiply", "estimate": True}
FIELD = FACTOR | {"knot_spacing": 3000}


@pytest.mark.parametrize(
    "spread",
    [
        {"friction.coefficient": FIELD, "melt.rate": FIELD},
        {"friction.coefficient": FACTOR, "melt.rate": FIELD | {"estimate": False}},
        {"melt.rate": FACTOR},
        {"melt.rate": FIELD, "flow.softness": FACTOR},
    ],
)
def test_a_revised_setup_is_the_one_that_would_be_built_afresh(spread):
    changes = {f"spread.{key}": value for key, value in spread.items()}
    experiment = read_experiment(mpiglacier.load_config("twin", changes))
    model, before = experiment.model, experiment.prior[3]
    after = before.copy()
    for parameter in model.parameters:
        after[parameter.columns] *= 1.1 if parameter.spread.estimate else 1
    np.testing.assert_equal(model.revised(model.setup(3, before), 3, after), model.setup(3, after))
