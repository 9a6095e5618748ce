#!/bin/bash
# Runs the linters on all code, tests too.
set -euo pipefail
# shellcheck source=scripts/environment.sh
source "$(dirname "$0")/environment.sh"

prepare_tests
install_packages clang-format clang-tidy libomp-dev shellcheck r-cran-lintr
cd "$root"
tools=$build/python/bin
folders=(src include tests scripts docs .ci)
python_code=(src/python scripts scripts/pardal-{convert,plot})

scripts/check_layers.sh
find "${folders[@]}" -name '*.[ch]' -exec clang-format --dry-run --Werror {} +
find "${folders[@]}" \( -name '*.sh' -o -name '*.sbatch' -o -path .ci/run -o -path 'src/r/c*' \) -exec shellcheck -x {} +
"$tools/ruff" check --no-cache --quiet "${python_code[@]}" tests
"$tools/ruff" format --no-cache --quiet --check "${python_code[@]}" tests
"$tools/mypy" --cache-dir "$build/mypy" --no-error-summary --scripts-are-modules "${python_code[@]}"
Rscript -e 'files <- list.files(c("src/r", "scripts", "tests/r"), "[.]R$", recursive = TRUE, full.names = TRUE)
lints <- Filter(length, lapply(files, lintr::lint))
for (each in lints) print(each)
quit(status = length(lints) > 0)'
read -ra r_flags <<<"$(R CMD config --cppflags)"
clang-tidy --quiet src/r/src/*.c -- -std=c11 -fopenmp -Isrc -Wall -Wextra -Werror -D_GNU_SOURCE -Iinclude \
    '-DPARDAL_COMM=void *' "${r_flags[@]/#-I/-isystem}" 2> >(grep -v 'generated.$' >&2)
# Each source is compiled twice for the tests, and need be read only once.
"$tools/python" -c 'import json, sys
json.dump([entry for entry in json.load(sys.stdin) if "sanitized_objects.dir" not in entry["command"]
           and "sanitized_pardal.dir" not in entry["command"]], sys.stdout)' \
    <"$build/strict/compile_commands.json" >"$build/strict/tests/compile_commands.json"
# One file per call: clang-tidy 14 misjudges va_list in all but its first.
find src tests docs -name '*.c' ! -path 'src/r/*' -print0 |
    xargs -0 -n 1 -P "$(nproc)" clang-tidy --quiet -p "$build/strict/tests" 2> >(grep -v 'generated.$' >&2)
echo "The linters found nothing."
