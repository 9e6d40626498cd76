#!/bin/sh
# Runs a command in which cargo builds for 64-bit ARM, and runs what it builds under qemu.
# Usage: scripts/arm64.sh COMMAND...
#
# Debian's packages are unpacked under target/arm64-tools, not installed: the ARM libhdf5-dev would
# remove this computer's own, and rustc-web would remove Debian's rustc or rustup.
set -eu

triple=aarch64-unknown-linux-gnu
tools=$(realpath -m "${CARGO_TARGET_DIR:-$(dirname "$0")/../target}")/arm64-tools
libraries=$tools/libraries
compiler=$tools/compiler

# apt, with lists and downloads of its own.
private_apt() {
    apt-get -qq -o Dir::State::lists="$tools/lists" -o Dir::Cache="$tools/cache" -o Debug::NoLocking=1 \
        -o APT::Architectures::="$(dpkg --print-architecture)" -o APT::Architectures::=arm64 \
        -o APT::Sandbox::User="$(id -un)" -o Dir::State::status=/dev/null "$@" >&2
}

# unpack FOLDER PACKAGE...: the packages and all that they depend on.
unpack() {
    folder=$1
    shift
    [ ! -d "$folder" ] || return 0
    echo "Unpacking into $folder: $*" >&2
    rm -rf "$tools/cache" "$folder.part"
    mkdir -p "$tools/lists/partial" "$tools/cache/archives/partial" "$folder.part"
    private_apt update
    private_apt install -y --download-only --no-install-recommends "$@"
    for package in "$tools"/cache/archives/*.deb; do
        dpkg-deb --extract "$package" "$folder.part"
        # Which package provides each library, for the Depends of ours.
        dpkg-deb --info "$package" shlibs >>"$folder.part/shlibs" 2>/dev/null || true
    done
    find "$folder.part" -type l -lname '/*' | while read -r link; do
        ln -sfn "$folder$(readlink "$link")" "$link"
    done
    rm -r "$tools/cache"
    mv "$folder.part" "$folder"
}

unpack "$libraries" libhdf5-dev:arm64 libsoapysdr-dev:arm64
arm_libraries=$libraries/usr/lib/aarch64-linux-gnu

# The hdf5 crate's build script loads libhdf5 to check its version, so it is also shown this computer's.
ln -sfn "/usr/lib/$(gcc -dumpmachine)/hdf5/serial" "$libraries/native-hdf5"
sed '/^Libs:/s|$| -L/native-hdf5|' "$arm_libraries/pkgconfig/hdf5-serial.pc" >"$arm_libraries/pkgconfig/hdf5.pc"

if [ ! -d "$(rustc --print target-libdir --target $triple)" ]; then
    unpack "$compiler" rustc-web libstd-rust-web-dev:arm64
    cat >"$tools/rustc" <<RUSTC
#!/bin/sh
LD_LIBRARY_PATH="$compiler/usr/lib/$(gcc -dumpmachine)" exec "$compiler/usr/bin/rustc" --sysroot "$compiler/usr" "\$@"
RUSTC
    chmod +x "$tools/rustc"
    export RUSTC="$tools/rustc"
fi

export CARGO_BUILD_TARGET=$triple
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUSTFLAGS="-C link-arg=--sysroot=$libraries \
-C link-arg=-Wl,-rpath-link=$arm_libraries:$libraries/lib/aarch64-linux-gnu"
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=qemu-aarch64
export PKG_CONFIG_SYSROOT_DIR="$libraries" PKG_CONFIG_LIBDIR="$arm_libraries/pkgconfig"
export QEMU_LD_PREFIX="$libraries" ARM64_LIBRARIES="$libraries"
exec "$@"
