# shellcheck shell=bash
# Sourced by the other scripts: installs what is missing on Debian or Ubuntu, and builds.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${PARDAL_BUILD:-$root/.build}
if ((EUID == 0)); then
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
fi

install_packages() {
    local missing=() package as_root=()
    if ! command -v apt-get >/dev/null; then
        echo "There is no apt-get; assuming the equivalents of these are installed: $*" >&2
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *' installed' ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing ${missing[*]}"
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

# Usage: install_common_packages PACKAGE...
install_common_packages() {
    install_packages gcc libc6-dev make cmake pkg-config libopenblas-openmp-dev liblzf-dev \
        zlib1g-dev libzstd-dev libdeflate-dev "$@"
}

install_build_packages() {
    install_common_packages libopenmpi-dev openmpi-bin libhdf5-openmpi-dev libscalapack-openmpi-dev
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || { echo "$output" >&2; return 1; }
}

# Usage: python_environment FOLDER PACKAGE...
python_environment() {
    local folder=$1 python=/usr/bin/python3
    shift
    [[ -f $folder/packages && $(<"$folder/packages") == "$*" ]] && return
    install_packages python3-venv
    [[ -x $python ]] || python=python3
    echo "Installing $* into $folder"
    "$python" -m venv "$folder"
    "$folder/bin/pip" install -q --only-binary :all: "$@"
    echo "$*" >"$folder/packages"
}

# Usage: build_in FOLDER [CMAKE_OPTION...]
build_in() {
    local folder=$1
    shift
    cmake -S "$root" -B "$folder" --log-level=WARNING "$@"
    cmake --build "$folder" --parallel "$(nproc)" -- --no-print-directory -s | grep -v '^\[' || ((PIPESTATUS[0] == 0))
}

# Usage: answer_help PYTHON_PACKAGE ARGUMENT...
answer_help() {
    if [[ " ${*:2} " =~ \ (-h|--help)\  ]] && command -v python3 >/dev/null; then
        PYTHONPATH=$root/scripts exec python3 -c "from $1.options import *; parse_options()" --help
    fi
}

prepare_tests() {
    install_packages python3-venv
    python_environment "$build/python" numpy scipy h5py 'scikit-learn>=1.8' skglm pandas tables \
        matplotlib openpyxl bed-reader pytest pytest-xdist ruff mypy mpi4py build scikit-build-core \
        pylops mne &
    local python_job=$!
    install_build_packages
    install_packages ccache libhdf5-dev gfortran
    install_packages g++ libcmocka-dev dpkg-dev file iproute2 slurmctld slurmd slurm-client munge
    install_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
    install_packages plink1.9 plink2 gemma-doc bolt-lmm-example minimac4 shapeit4-example
    install_packages r-base-dev r-cran-glmnet r-cran-survival r-cran-testthat
    install_packages hdf5-tools netcdf-bin zstd icu-devtools # which messages advise
    # The builds with and without MPI, and the wheels, then share most of their objects.
    export CMAKE_C_COMPILER_LAUNCHER=ccache CCACHE_DIR=${CCACHE_DIR:-$build/ccache}
    # Not $build/tests: that folder belongs to the plain build.
    local strict=("$build/strict" -DPARDAL_WERROR=ON -DPARDAL_SANITIZED_TESTS=ON)
    # The first build is long, and need not wait for pip.
    [[ -d $build/strict ]] || build_in "${strict[@]}" -DCMAKE_DISABLE_FIND_PACKAGE_Python3=ON
    wait "$python_job"
    build_in "${strict[@]}" -DCMAKE_DISABLE_FIND_PACKAGE_Python3=OFF \
        -DPARDAL_REQUIRE_TESTS=ON -DPython3_EXECUTABLE="$build/python/bin/python"
    build_in "$build/serial" -DPARDAL_WERROR=ON -DPARDAL_MPI=OFF -DPARDAL_REQUIRE_TESTS=ON
    build_in "$build/no-files" -DPARDAL_WERROR=ON -DPARDAL_FILES=OFF
}
