#!/bin/sh
# A study as an array job: ask for the whole budget, let each task run its share, and tell once.
# The files go to the current folder. Start it again after lost tasks: it asks for what is missing.
#
#   sh array_job.sh          runs the tasks here, in the background
#   sh array_job.sh slurm    submits them with sbatch
set -eu
TASKS=4

solver() { # length, load and angle in; deflection out
    awk -v l="$1" -v f="$2" -v a="$3" \
        'BEGIN { printf "%.17g\n", f * l^3 * (2 + cos(a * atan2(0, -1) / 180)) / 1000 }'
}

if [ "${1:-}" = task ]; then
    task=$SLURM_ARRAY_TASK_ID # PBS_ARRAY_INDEX under PBS
    part=$(mktemp "parts/task-$task-XXXXXX")
    echo run,deflection > "$part"
    awk -F, -v task="$task" -v tasks=$TASKS 'NR > 1 && NR % tasks == task' points.csv |
        while IFS=, read -r run length load angle; do
            # A run that fails leaves its cell empty.
            echo "$run,$(solver "$length" "$load" "$angle" < /dev/null)" >> "$part"
        done
    exit
fi

cat > variables.txt <<'END'
length  1    2
load    900  1100
angle   0    360   NA  periodic
END
multilattice ask study.npz --variables variables.txt --samples 200 --seed 0 -o points.csv --force

mkdir -p parts
if [ "${1:-}" = slurm ]; then
    sbatch --wait --array="0-$((TASKS - 1))" "$0" task || echo "some tasks have failed" >&2
else
    for task in $(seq 0 $((TASKS - 1))); do
        SLURM_ARRAY_TASK_ID=$task sh "$0" task &
    done
    wait
fi

# Parts that were told before do no harm.
multilattice tell study.npz parts/* -o result.npz --force
