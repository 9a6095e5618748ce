#!/bin/bash
# Run by rattler-build, in a copy of the source.
set -euo pipefail

read -ra options <<<"${CMAKE_ARGS:-}"
cmake -S . -B build -G Ninja "${options[@]}" -DCMAKE_INSTALL_PREFIX="$PREFIX" \
    -DCMAKE_INSTALL_LIBDIR=lib -DPARDAL_MPI="$PARDAL_MPI" -DPARDAL_TESTS=OFF \
    -DHDF5_ROOT="$PREFIX" -DBLA_VENDOR=Generic -DPARDAL_FORTRAN=OFF
cmake --build build --parallel "$CPU_COUNT"
cmake --install build

# The Python package stays where it finds the library, and Python is told of that place.
realpath --canonicalize-missing --relative-to="$SP_DIR" "$PREFIX/share/pardal/python" >"$SP_DIR/pardal.pth"
