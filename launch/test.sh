#!/usr/bin/env bash
# Install, then run the linter, the type checker, the serial tests and the MPI tests.
#
#     launch/test.sh          all but the long verifications, in about eleven minutes
#     launch/test.sh long     those, in about two
#     launch/test.sh quick    the linter, the type checker and the quick tests, in a minute or two
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"

set_up mpich,gis,test
cd "$root"

ruff check
ruff format --check
mypy
if [[ ${1:-} == quick ]]; then
    exec pytest -q --numprocesses 2 --dist loadgroup -m "not mpi and not slow and not long"
elif [[ ${1:-} == long ]]; then
    exec pytest -q --numprocesses 2 -m long
fi
pytest -q --numprocesses 2 --dist loadgroup -m "not mpi and not long"

mpi_tests=(-n 3 python -m mpi4py -m pytest -q -p no:cacheprovider --only-mpi tests/parallel/test_mpi.py)
mpirun "${mpi_tests[@]}"
if command -v mpirun.openmpi >/dev/null; then
    env -u UCX_TLS MPI4PY_LIBMPI=libmpi.so.40 mpirun.openmpi --allow-run-as-root --oversubscribe \
        --mca btl self,vader --mca pml ob1 --mca oob_tcp_if_include lo "${mpi_tests[@]}"
fi
