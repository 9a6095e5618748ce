#!/bin/bash
# Fails when src/ breaks the rules of docs/architecture.md on what may include, ask and define what.
# Usage: check_layers.sh [SOURCE_FOLDER]
set -euo pipefail
cd "${1:-$(dirname "$0")/../src}"

layers=(r cli api generate io verify study results screening solvers linalg model problem store base)
failures=0

# Usage: complain WHY GREP_ARGUMENT...
complain() {
    local found
    found=$(grep -rnP --include='*.[ch]' "${@:2}") || (($? == 1))
    [[ -z $found ]] && return
    printf '%s:\n%s\n' "$1" "$found" >&2
    failures=1
}

# Usage: forbid WHY HEADER_PATTERN GREP_ARGUMENT...
forbid() {
    complain "$1" "^\s*#\s*include\s*[\"<]($2)" "${@:3}"
}

for folder in */; do
    if [[ " ${layers[*]} " != *" ${folder%/} "* && -n $(find "$folder" -name '*.[ch]') ]]; then
        echo "src/$folder has no place among the layers" >&2
        failures=1
    fi
done
above='\.\./'
for layer in "${layers[@]}"; do
    forbid "src/$layer includes a folder above it" "$above" "$layer"
    above+="|$layer/"
done
forbid "The command is a client of pardal.h alone" "${above/|cli\//}(?!world\.h)" cli
forbid "The R package is a client of pardal.h alone" "$above" r --exclude=reflections.c
forbid "verify shares no arithmetic with the solver" 'screening/|solvers/|linalg/|model/' verify
forbid "Only the store knows its kinds and kernels" 'store/(kinds|kernels)/' . --exclude-dir=store
forbid "Only io/hdf5 uses HDF5" 'hdf5\.h|H5' . --exclude-dir=hdf5
outside_mpi=(*/)
complain "Only base/mpi calls MPI, or names its types and constants" \
    '(?<![\w"])P?MPI_\w|<mpi\.h>' "${outside_mpi[@]/base\//base/serial}" base/*.[ch]
forbid "Only the MPI build has MPI's handles" 'base/mpi/' . --exclude-dir=mpi
for format in io/*/; do
    forbid "Code outside src/$format includes only its public.h" "$format(?!public\.h)" . \
        --exclude-dir="$(basename "$format")"
done
# The rest of the library asks through traits. A result records the options as they were given.
complain "Only model/ and verify/ ask which loss or penalty is in use" \
    '"(squared|logistic|poisson)"\)|\bpd_\w+_(loss|penalty)\b *[=!]=|[=!]= *&pd_\w+_(loss|penalty)\b|l1_ratio *([=!]=|[<>])' \
    . --exclude-dir={model,verify}

# A type without the prefix is private to its source file, so only the others can clash.
twice=$(grep -rPoh --include='*.[ch]' \
    '^(\} |typedef (struct|union|enum) \{.*\} |typedef (?!struct|union|enum)[^(;]*?[ *(]+)\KPd\w+(?=[;()[])|^struct \KPd\w+(?= \{)' . |
    sort | uniq -d)
if [[ -n $twice ]]; then
    printf 'These types are defined twice:\n%s\n' "$twice" >&2
    failures=1
fi

# A file and its header count as one.
if ! grep -rPo --include='*.[ch]' '^\s*#\s*include\s*"\K[^"]*(?=\.h")' "${layers[@]}" |
    sed 's/\.[ch]:/ /' | tsort >/dev/null; then
    echo "The files above include each other in a circle" >&2
    failures=1
fi
exit "$failures"
