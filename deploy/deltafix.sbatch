#!/bin/bash
# Runs one job, with a worker on each node and the coordinator on the first.
# The arguments are those of `deltafix run`:
#
#   sbatch --nodes=8 deploy/deltafix.sbatch pagerank -i edges.txt -o rank=rank.tsv
#
# Submit it from a folder that all nodes share, with deltafix on the PATH.

#SBATCH --job-name=deltafix
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append

set -euo pipefail

port=${DELTAFIX_PORT:-7900}
data_root=${DELTAFIX_DATA_ROOT:-$PWD}
# A requeued job keeps its id, and so finds its checkpoint.
checkpoint=${DELTAFIX_CHECKPOINT:-$PWD/deltafix-$SLURM_JOB_ID.checkpoint}

scratch=$(mktemp -d "$PWD/deltafix-$SLURM_JOB_ID.XXXXXX")
key=$scratch/cluster.key
log=$scratch/workers.log
touch "$log"
workers=

finish() {
    [[ -z $workers ]] || kill "$workers" 2>/dev/null || true
    cat "$log" >&2
    rm -rf "$scratch"
}
trap finish EXIT

deltafix keygen "$key"

# Whatever the site's defaults are, the loss of one worker must not end the others.
srun --no-kill --kill-on-bad-exit=0 --wait=0 --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    deltafix worker --listen "0.0.0.0:$port" --key "$key" --data-root "$data_root" \
    -j "$SLURM_CPUS_PER_TASK" >>"$log" 2>&1 &
workers=$!

deadline=$((SECONDS + 120))
until (($(grep -c 'listening on' "$log") >= SLURM_JOB_NUM_NODES)); do
    if ((SECONDS > deadline)) || ! kill -0 "$workers" 2>/dev/null; then
        echo "Not all workers started:" >&2
        exit 1
    fi
    sleep 1
done

cluster=$(scontrol show hostnames "$SLURM_JOB_NODELIST" | sed "s/\$/:$port/" | paste -sd ,)
deltafix run "$@" --cluster "$cluster" --key "$key" -j "$SLURM_CPUS_PER_TASK" \
    --checkpoint "$checkpoint"
