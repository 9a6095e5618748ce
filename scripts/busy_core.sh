#!/usr/bin/env bash
# Times a command of pardal with one thread and with the default threads, first on the machine as it
# is and then beside a program that keeps one core busy. Prints the median of RUNS runs, in seconds.
#
#     scripts/busy_core.sh .build/pardal path study.bed --intercept -o fit.h5
set -euo pipefail

runs=${RUNS:-7}
unset OMP_NUM_THREADS OMP_WAIT_POLICY

microseconds() {
    local start=${EPOCHREALTIME/[.,]/}
    "$@" --quiet >/dev/null || return
    echo $((${EPOCHREALTIME/[.,]/} - start))
}

median() {
    printf '%s\n' "$@" | sort -n | sed -n "$((($# + 1) / 2))p"
}

row() {
    local name=$1 one=() default=() run
    shift
    for ((run = 0; run < runs; run++)); do
        one+=("$(microseconds "$@" --threads 1)")
        default+=("$(microseconds "$@")")
    done
    awk -v name="$name" -v one="$(median "${one[@]}")" -v all="$(median "${default[@]}")" \
        'BEGIN { printf "| %s | %.3f | %.3f | %.2f |\n", name, one / 1e6, all / 1e6, all / one }'
}

if (($# < 2)); then
    echo "usage: $0 PARDAL COMMAND [ARGUMENT...]" >&2
    exit 2
fi
printf '| other programs | one thread | default threads | ratio |\n| --- | --- | --- | --- |\n'
row none "$@"
while :; do :; done &
rival=$!
trap 'kill "$rival"' EXIT
row "one busy core" "$@"
