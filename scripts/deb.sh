#!/bin/sh
# Builds target/sparsense_VERSION_ARCH.deb for this machine's Debian or Ubuntu release.
# Usage: scripts/deb.sh [arm64]
set -eu
cd "$(dirname "$0")/.."
umask 022

native=$(dpkg --print-architecture)
architecture=${1:-$native}
if [ "$architecture" != "$native" ]; then
    if [ "$architecture" != arm64 ]; then
        echo "cannot build for $architecture: give ARCH=arm64, or leave it out for this computer's $native" >&2
        exit 2
    fi
    [ -n "${ARM64_LIBRARIES:-}" ] || exec scripts/arm64.sh scripts/deb.sh arm64
fi

cargo build --release --locked
target=$(realpath "${CARGO_TARGET_DIR:-target}")
program=$target/${CARGO_BUILD_TARGET:-}/release/sparsense
sparsense() {
    ${ARM64_LIBRARIES:+qemu-aarch64} "$program" "$@"
}
version=$(sparsense --version | cut -d' ' -f2)

work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
root=$work/debian/sparsense
share=$root/usr/share
doc=$share/doc/sparsense

install -D --strip --strip-program="${ARM64_LIBRARIES:+aarch64-linux-gnu-}strip" "$program" "$root/usr/bin/sparsense"
mkdir -p "$root/DEBIAN" "$share/man" "$doc"
sparsense man-pages "$share/man/man1"
gzip -9n "$share"/man/man1/*.1
completions() {
    sparsense completions "$1" | install -D -m 644 /dev/stdin "$share/$2"
}
completions bash bash-completion/completions/sparsense
completions zsh zsh/vendor-completions/_sparsense
completions fish fish/vendor_completions.d/sparsense.fish
install -D -m 644 -t "$root/lib/systemd/system" configs/systemd/*.service
cp -r README.md docs configs captures "$doc"
rm -r "$doc/configs/systemd"
cat LICENSE-MIT LICENSE-APACHE >"$doc/copyright"

# dpkg-shlibdeps works only inside something that looks like a source package.
printf 'Source: sparsense\n\nPackage: sparsense\nArchitecture: any\n' >"$work/debian/control"
set --
if [ -n "${ARM64_LIBRARIES:-}" ]; then
    # These libraries are not installed, so dpkg has to be told of them.
    export DEB_HOST_ARCH=arm64
    set -- -L"$ARM64_LIBRARIES/shlibs" -l"$ARM64_LIBRARIES/lib/aarch64-linux-gnu" \
        -l"$ARM64_LIBRARIES/usr/lib/aarch64-linux-gnu"
fi
libraries=$(cd "$work" && dpkg-shlibdeps "$@" -O "$root/usr/bin/sparsense")
libraries=${libraries#shlibs:Depends=}

cat >"$root/DEBIAN/control" <<CONTROL
Package: sparsense
Version: $version
Architecture: $architecture
Maintainer: The sparsense contributors
Installed-Size: $(du -sk "$root" | cut -f1)
Depends: $libraries, soapysdr0.8-module-rtlsdr, soapysdr0.8-module-hackrf
Suggests: mosquitto, rtl-sdr
Section: hamradio
Priority: optional
Description: real-time spectrum monitor for RTL-SDR and HackRF
 Tells which radio channels are busy, which are free, and which it cannot
 vouch for: live in a terminal, from recordings, or across many sites.
CONTROL
dpkg-deb --root-owner-group --build "$root" "$target/sparsense_${version}_$architecture.deb"
