#!/bin/bash
# Installs what the tests need, builds with warnings as errors, and runs all tests through ctest.
set -euo pipefail
# shellcheck source=scripts/environment.sh
source "$(dirname "$0")/environment.sh"

prepare_tests
ctest --test-dir "$build/strict" --verbose --no-tests=error --parallel 2 "$@" | sed -E 's/^[0-9]+: //' |
    grep -Ev '^(\[ +(RUN|OK) +\]| [A-Z]\w+=|$)'
