"""What the PBS script asks for when it submits itself again, with stand-ins for PBS and MPI."""

import os

import pytest

from tests.support import ROOT, execute

JOB = """Job Id: 7.server
    Job_Name = mpiglacier
    queue = routed
    Submit_arguments = -h -A ice-7 -q long -v CONFIG=my glacier.toml -l select=2:ncp
\tus=64:mpiprocs=64 -lwalltime=12:00:00,filesystems=home -a 2300 -W depend=
\tafterok:6.server,group_list=polar -P fjords launch/pbs.sh
    project = fjords
"""


@pytest.fixture
def resubmit(here):
    """Runs a job that is out of time, and gives the words of its qsub and its standard error."""

    def run_job(qstat):
        programs = {"mpirun": "exit 75", "qsub": 'printf "%s\\n" "$@"', "qstat": qstat}
        for name, line in programs.items():
            (here / name).write_text(f"#!/bin/sh\n{line}\n")
            (here / name).chmod(0o755)
        env = {
            "PATH": f"{here}:{os.environ['PATH']}",
            "PBS_JOBID": "7.server",
            "PBS_NODEFILE": os.devnull,
            "PBS_O_QUEUE": "long",
            "PBS_O_WORKDIR": str(here),
            "STOP_AFTER": "0",
        }
        done = execute([ROOT / "launch/pbs.sh"], env)
        assert done.returncode == 0
        return done.stdout.splitlines(), done.stderr

    return run_job


def test_each_later_job_has_the_account_queue_and_resources_of_the_first(here, resubmit):
    expected = (
        "-A ice-7 -q long -l select=2:ncpus=64:mpiprocs=64 -lwalltime=12:00:00,filesystems=home "
        "-W group_list=polar -P fjords launch/pbs.sh"
    )
    for job in (JOB, f"    Submit_arguments = {expected}\n"):
        (here / "job").write_text(job)
        assert resubmit('[ "$*" = "-f 7.server" ] && cat job') == (expected.split(), "")


def test_without_qstat_the_queue_is_kept_and_the_loss_of_the_rest_is_announced(resubmit):
    words, complaint = resubmit("exit 1")
    assert words == ["-q", "long", "launch/pbs.sh"]
    assert "as #PBS lines" in complaint
