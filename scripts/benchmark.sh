#!/bin/bash
# Installs the peers and races pardal against them. --help lists the options.
set -euo pipefail
# shellcheck source=scripts/environment.sh
source "$(dirname "$0")/environment.sh"

answer_help benchmark "$@"
install_build_packages
install_packages r-cran-glmnet r-cran-pls r-bioc-all r-bioc-multtest gemma-doc plink2
python_environment "$build/peers" adelie 'numpy<2' skglm celer scikit-learn h5py matplotlib threadpoolctl
build_in "$build"
PYTHONPATH=$root/scripts exec "$build/peers/bin/python" -m benchmark "$@"
