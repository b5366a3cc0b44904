#!/usr/bin/env bash
# Install, run an experiment under mpirun on this machine, print its scores and make its report.
#
#     launch/local.sh [CONFIG] [options of `mpiglacier run`]
#
# RANKS sets the number of ranks. By default there is one for each core, up to 50.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"

config=${1:-twin}
shift || true
set_up mpich

name=$(basename "$config")
result=${name%.*}.nc
mode=--resume
previous=
for word in "$@"; do
    case $previous in -o | --output) result=$word ;; esac
    case $word in --output=*) result=${word#*=} ;; --overwrite | --resume) mode= ;; esac
    previous=$word
done

# An experiment whose public data are missing names the command that fetches them.
if ! problem=$(mpiglacier check "$config" 2>&1) && [[ $problem == *"mpiglacier fetch helheim"* ]]; then
    mpiglacier fetch helheim
    problem=$(mpiglacier check "$config" 2>&1) || true
fi
if [[ $problem == *"mpiglacier[gis]"* ]]; then
    set_up mpich,gis
fi

cores=$(env -u OMP_NUM_THREADS nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
mpirun -n "${RANKS:-$((cores < 50 ? cores : 50))}" mpiglacier run "$config" $mode "$@"
mpiglacier report "$result"
