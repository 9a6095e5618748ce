#!/bin/bash
# Installs what the tests need, builds with warnings as errors, and runs all tests through ctest.
set -euo pipefail
# shellcheck source=scripts/environment.sh
source "$(dirname "$0")/environment.sh"

prepare_tests
for folder in serial strict; do
    # A pattern may choose none of the one test that the build without MPI has.
    [[ $folder == serial && $# -gt 0 ]] && none=ignore || none=error
    ctest --test-dir "$build/$folder" --verbose --no-tests="$none" --parallel 2 "$@" |
        sed -E 's/^[0-9]+: //' | { grep -Ev '^(\[ +(RUN|OK) +\]| [A-Z]\w+=|$)' || true; }
done
