#!/bin/bash
# Times pardal on many ranks, on a cluster or by a virtual clock. --help lists the options.
set -euo pipefail
# shellcheck source=scripts/environment.sh
source "$(dirname "$0")/environment.sh"

answer_help scaling "$@"
# A cluster's nodes can seldom install anything, so a given program and the user's Python are used.
if [[ ! " $* " =~ \ --program[\ =] ]]; then
    install_build_packages
    build_in "$build"
fi
python=python3
if ! python3 -c 'import h5py, scipy, sys, matplotlib as plots
sys.exit(sys.version_info < (3, 10) or plots.__version_info__ < (3, 7))' 2>/dev/null; then
    python_environment "$build/scaling-python" numpy scipy h5py matplotlib
    python=$build/scaling-python/bin/python
fi
PYTHONPATH=$root/scripts${PYTHONPATH:+:$PYTHONPATH} exec "$python" -m scaling "$@"
