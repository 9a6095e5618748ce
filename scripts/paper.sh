#!/bin/bash
# Reruns the three experiments of the DAL paper. --help lists the options.
set -euo pipefail
# shellcheck source=scripts/environment.sh
source "$(dirname "$0")/environment.sh"

answer_help paper "$@"
install_build_packages
python_environment "$build/plots" numpy h5py matplotlib
build_in "$build"
PYTHONPATH=$root/scripts exec "$build/plots/bin/python" -m paper "$@"
