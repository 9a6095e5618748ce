#!/bin/bash
# Builds the store and its unit tests for 64-bit ARM, and runs them under qemu.
# Usage: run.sh PROGRAM
set -euo pipefail
program=$(realpath -m "$1")
cd "$(dirname "$0")/../.."
shopt -s globstar

flags=(-std=c11 -D_GNU_SOURCE -DSAMPLE_STEP=7 -Wall -Wextra -Werror -fopenmp -ffp-contract=off
    -fno-math-errno -fno-trapping-math -Itests/aarch64 -Isrc -Iinclude '-DPARDAL_COMM=void *')
# Only the kernels differ between CPUs, so only they are optimised as in a release.
aarch64-linux-gnu-gcc "${flags[@]}" -O3 -c src/store/kernels/portable.c -o "$program.o" &
kernels=$!
sources=(tests/aarch64/main.c tests/unit/{shared,forms,test_store,test_gram,test_copies}.c
    src/base/*.c src/base/serial/*.c)
for source in src/store/**/*.c; do
    [[ $source == */portable.c ]] || sources+=("$source")
done
aarch64-linux-gnu-gcc "${flags[@]}" -O1 -r "${sources[@]}" -o "$program.rest.o"
wait "$kernels"
# The rest of BLAS and LAPACK is never called, and stays undefined.
aarch64-linux-gnu-gcc -static -fopenmp "$program.o" "$program.rest.o" -lm -o "$program" \
    -Wl,--unresolved-symbols=ignore-all
qemu-aarch64 "$program"
