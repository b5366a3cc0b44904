#!/usr/bin/env bash
# Run an experiment on 50 ranks under PBS Pro. It stops five minutes before the time limit, with a
# checkpoint, and submits itself again with the same account, queue and resources.
#
#     qsub -v CONFIG=helheim-long launch/pbs.sh
#
# Activate the environment that holds mpiglacier first. If you change the wall time, change
# STOP_AFTER with it. If you move this file, set SCRIPT to its new path.
#
#PBS -N mpiglacier
#PBS -l select=50:ncpus=1:mpiprocs=1:mem=1gb
#PBS -l walltime=01:00:00
#PBS -j oe
#PBS -V
set -u
cd "$PBS_O_WORKDIR" || exit 2
export PATH=$PATH:$PWD/.venv/bin
export CONFIG=${CONFIG:-twin} STOP_AFTER=${STOP_AFTER:-3300} SCRIPT=${SCRIPT:-launch/pbs.sh}

# Fill `options` from this job's own qsub command. Holds, dependencies and start times are left out.
recall_options() {
    local job words i
    options=()
    if ! job=$(qstat -f "${PBS_JOBID:-}") || [[ $job != *"Submit_arguments = "* ]]; then
        echo "warning: qstat did not give this job's options, so the next job keeps only its" \
            "queue. Put the others in $SCRIPT as #PBS lines" >&2
        options=(${PBS_O_QUEUE:+-q "$PBS_O_QUEUE"})
        return
    fi
    job=${job//$'\n\t'/} # qstat folds long lines
    read -ra words <<<"${job#*Submit_arguments = }"
    for ((i = 0; i < ${#words[@]}; i++)); do
        case ${words[i]} in
        -[APqlpNmM]) options+=("${words[i]}" "${words[++i]}") ;;
        -[APqlpNmM]*) options+=("${words[i]}") ;;
        *) [[ ${words[i]} =~ group_list=[^,]+ ]] && options+=(-W "${BASH_REMATCH[0]}") ;;
        esac
    done
}

mpirun -n "$(wc -l <"$PBS_NODEFILE")" mpiglacier run "$CONFIG" --resume --stop-after "$STOP_AFTER"
status=$?

# A job that `qdel` stopped also exits with 75, but earlier, and must not come back.
if ((status == 75 && SECONDS >= STOP_AFTER)); then
    recall_options
    qsub ${options[@]+"${options[@]}"} "$SCRIPT" && exit 0
fi
exit $status
