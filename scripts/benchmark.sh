#!/bin/bash
# Installs the peers and races pardal against them. --help lists the options.
set -euo pipefail
# shellcheck source=scripts/environment.sh
source "$(dirname "$0")/environment.sh"

answer_help benchmark "$@"
install_build_packages
install_packages r-base-dev r-cran-glmnet r-cran-pls r-bioc-all r-bioc-multtest gemma-doc plink2
python_environment "$build/peers" adelie 'numpy<2' skglm celer scikit-learn h5py matplotlib threadpoolctl \
    mne SurvSet spgl1
# Only its data are read, and its dependencies take gigabytes.
"$build/peers/bin/pip" install -q --no-deps ISLP
# Debian's glmnet is older, and has no Efron's ties.
conda=$(command -v micromamba mamba conda | head -1) || true
if [[ $conda && ! -v GLMNET_RSCRIPT ]]; then
    export GLMNET_RSCRIPT=$build/glmnet/bin/Rscript
    [[ -x $GLMNET_RSCRIPT ]] || quietly "$conda" create -y -p "$build/glmnet" -c conda-forge 'r-glmnet>=5'
fi
build_in "$build"
PYTHONPATH=$root/scripts exec "$build/peers/bin/python" -m benchmark "$@"
