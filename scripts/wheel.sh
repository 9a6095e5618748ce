#!/bin/bash
# Makes a manylinux wheel that needs no MPI and no library of the system.
# Usage: wheel.sh DIR
set -euo pipefail
# shellcheck source=scripts/environment.sh
source "$(dirname "$0")/environment.sh"
if [[ $# != 1 || $1 == -* ]]; then
    echo "Usage: $0 DIR, which gets the wheel" >&2
    exit 2
fi

install_common_packages libhdf5-dev
python_environment "$build/wheel-tools" build scikit-build-core wheel auditwheel patchelf
PATH=$build/wheel-tools/bin:$PATH
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

CC=${CC:-cc} quietly python -m build --wheel --no-isolation -o "$work" "$root/src/python" \
    -Cbuild-dir="$build/wheel" -Ccmake.define.PARDAL_MPI=OFF
quietly wheel unpack -d "$work/unpacked" "$work"/*.whl

# The libraries that auditwheel copies in come with their terms, where Debian has those.
native=$(echo "$work"/unpacked/*/pardal/_native)
if command -v dpkg-query >/dev/null; then
    mkdir "$native/notices"
    ldd "$native/libpardal.so" | awk '$2 == "=>" { print $3 }' | while read -r library; do
        file=$(realpath "$library")
        package=$(dpkg-query -S "$file" "${file#/usr}" 2>/dev/null | sed -n '1s/:.*//p') || true
        notice=/usr/share/doc/$package/copyright
        [[ $package == libc6 || ! -f $notice ]] || cp "$notice" "$native/notices/$package.txt"
    done
fi
quietly wheel pack -d "$work" "$work"/unpacked/*
quietly auditwheel repair -z 3 -w "$work/repaired" "$work"/*.whl
mkdir -p "$1"
cp "$work"/repaired/*.whl "$1"
echo "$1/$(basename "$work"/repaired/*.whl)"
