#!/bin/sh
# Runs the 64-bit ARM package beside this computer's build, and then the unit tests, under qemu.
set -eu
cd "$(dirname "$0")/.."
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")

if [ -z "${ARM64_LIBRARIES:-}" ]; then
    cargo build --locked
    exec scripts/arm64.sh scripts/test-arm64.sh "$target/debug/sparsense"
fi
native=$1

scripts/deb.sh arm64
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
dpkg-deb --extract "$target/sparsense_$("$native" --version | cut -d' ' -f2)_arm64.deb" "$work/package"

# Levels may differ in their last digit, as the processors round differently. States may not.
states() {
    "$@" --format json >"$work/lines"
    grep -v '"type":"\(summary\|signal\|event\)"' "$work/lines" |
        sed -E 's/("(snr_db|solve_ms)":)-?[0-9.e-]+/\1/g'
}

same() {
    states "$native" "$@" >"$work/native"
    states qemu-aarch64 "$work/package/usr/bin/sparsense" "$@" >"$work/arm64"
    test -s "$work/arm64"
    diff "$work/native" "$work/arm64"
    echo "the same on both: sparsense $*"
}

for capture in captures/*.sigmf-meta; do
    same replay "$capture"
    same replay "$capture" --plan pmr446
done
for sample in tests/frozen/*.h5; do
    case ${sample##*/} in
    # Reports decode only with the very coefficients that made them.
    recording-* | report-log-*) same replay "$sample" ;;
    problem-*) same decode "$sample" ;;
    *) qemu-aarch64 "$work/package/usr/bin/sparsense" report "$sample" --output "$work/page.html" --overwrite ;;
    esac
done

# These open the other frozen samples, and check each design's coefficients. Those left out need real time, or
# start the test program again, which qemu does not follow.
cargo test --release --locked --lib -- --skip source::radio::stream::tests --skip dashboard::terminal::tests
