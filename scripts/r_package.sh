#!/bin/bash
# Makes R's source package, with a copy of the solver in it. Needs only R and its Matrix package.
# Usage: r_package.sh DIR
set -euo pipefail
# shellcheck source=scripts/environment.sh
source "$(dirname "$0")/environment.sh"
if [[ $# != 1 || $1 == -* ]]; then
    echo "Usage: $0 DIR, which gets the package" >&2
    exit 2
fi

version=$(sed -n 's/^Version: //p' "$root/src/r/DESCRIPTION")
if ! grep -qF "project(pardal VERSION $version " "$root/CMakeLists.txt"; then
    echo "src/r/DESCRIPTION and CMakeLists.txt give different versions; make them agree." >&2
    exit 1
fi
command -v R >/dev/null || install_packages r-base-dev r-cran-matrix
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The build without MPI and files, less what R does not call. verify needs more than R's own BLAS has.
cp -R "$root/src/r" "$work/pardal"
core=$work/pardal/src/core
mkdir "$core"
cp "$root/include/pardal.h" "$core"
tar -C "$root/src" -c --exclude={./cli,./fortran,./python,./r,./verify,mpi,scalapack.c,api/evaluate.c} \
    --exclude={'./io/*.c','./io/*/*','./generate/*.c'} . | tar -C "$core" -x
(cd "$work" && quietly R CMD build --no-manual pardal)
mkdir -p "$1"
cp "$work/pardal_$version.tar.gz" "$1"
echo "$1/pardal_$version.tar.gz"
