#!/bin/sh
# Installs the system packages that a task lacks, and says which.
# Usage: scripts/need.sh build|test|bench|deb|arm64
set -eu

build="build-essential pkg-config libhdf5-dev libsoapysdr-dev soapysdr0.8-module-rtlsdr soapysdr0.8-module-hackrf"
case "${1:-build}" in
build) packages="$build" ;;
test)
    packages="$build rtl-sdr hackrf libfaketime mosquitto openssl python3-h5py shellcheck cppcheck chromium"
    # A Node.js from elsewhere brings its own npm, with which Debian's would clash.
    command -v npm >/dev/null || packages="$packages nodejs npm"
    ;;
bench) packages="$build python3-numpy rtl-sdr" ;;
deb) packages="$build dpkg-dev" ;;
arm64) packages="$build dpkg-dev gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user" ;;
*)
    echo "usage: $0 build|test|bench|deb|arm64" >&2
    exit 2
    ;;
esac

if ! command -v cargo >/dev/null; then
    echo "sparsense needs Rust 1.95 or later: install it with rustup, then run this again." >&2
    exit 1
fi
if ! command -v apt-get >/dev/null; then
    echo "No apt here. If the build fails, install your system's equivalents of: $packages" >&2
    exit 0
fi

missing=""
for package in $packages; do
    if [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" != installed ]; then
        missing="$missing $package"
    fi
done
[ -n "$missing" ] || exit 0

echo "Installing:$missing" >&2
as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}
as_root apt-get update -qq >&2
# SoapySDR recommends its remote module, which multicasts on every search for radios.
# shellcheck disable=SC2086
as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing >&2
