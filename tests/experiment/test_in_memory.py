"""An experiment is read once, and then runs any number of times with no file."""

import numpy as np
import pytest

from mpiglacier import load_config, open_result
from mpiglacier.ensemble.running import Run
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.parallel.world import World
from mpiglacier.storage.store import MemoryStore
from tests.support import EVERYTHING, run


@pytest.mark.slow
def test_runs_in_memory_match_a_run_to_a_file_and_leave_the_experiment_as_it_was(here):
    (here / "bed.csv").write_text("x,bed\n-500,-500\n12000,-600\n")
    changes = {"glacier.bed": "bed.csv", "time.end": "2004-03-01"}
    run(EVERYTHING, changes, "r.nc")
    experiment = read_experiment(load_config(EVERYTHING, changes)).balanced()
    (here / "bed.csv").unlink()
    files, rows = set(here.iterdir()), experiment.observations.tobytes()
    for store in (MemoryStore(), MemoryStore()):
        Run(World(None), store).execute(lambda: experiment)
        with store.read() as result:
            for name in ("terminus", "lead_terminus", "observation_value"):
                np.testing.assert_array_equal(result[name], open_result("r.nc")[name])
    assert (set(here.iterdir()), experiment.observations.tobytes()) == (files, rows)
