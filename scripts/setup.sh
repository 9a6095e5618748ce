#!/bin/bash
# Installs what is missing, builds pardal, and solves the real input under mpirun.
set -euo pipefail
# shellcheck source=scripts/environment.sh
source "$(dirname "$0")/environment.sh"

install_build_packages
build_in "$build"
mpirun -n 2 --oversubscribe "$build/pardal" solve "$root/inputs/golub.h5" -o "$build/golub.result.h5"
echo "The program is $build/pardal; 'cmake --install $build' installs it."
