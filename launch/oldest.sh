#!/usr/bin/env bash
# Install the oldest version of each dependency that pyproject.toml allows, and use the package.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"

set_up mpich,gis,test
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

uv venv --quiet --python "$root/.venv/bin/python" venv
uv pip install --quiet --python venv --resolution lowest-direct "${root}[mpich,gis]"
export PATH=$work/venv/bin:$PATH NUMBA_CACHE_DIR=$work/cache

python - <<'END'
import importlib
import pkgutil

import mpiglacier

for module in pkgutil.walk_packages(mpiglacier.__path__, "mpiglacier."):
    if module.name != "mpiglacier.__main__":
        importlib.import_module(module.name)
END
mpirun -n 2 mpiglacier run twin --set time.end=0.3 --set ensemble.members=6
mpiglacier report twin.nc
# The oldest llvmlite must load the cached kernels, and not compile them again.
if mpiglacier run twin --resume --set time.end=0.4 --set ensemble.members=6 2>&1 | grep compiling; then
    exit 1
fi
python -c 'import mpiglacier; assert mpiglacier.open_result("twin.nc").year[-1] > 0.39'
python -c 'import mpiglacier; assert mpiglacier.open_result("twin.nc").status == "finished"'
mpiglacier run fjord --set time.end=0.1 --set ensemble.members=4
mpiglacier report fjord.nc
