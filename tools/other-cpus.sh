#!/bin/bash
# Tests arcz under qemu, as AArch64 and as an x86-64 without AVX, and checks that archives made there are the native ones.
#
# usage: tools/other-cpus.sh [lint] [aarch64] [old-x86]      (all three by default)
#
# It needs an x86-64 Debian, and root on the first run unless the tools are there. If rustc has no AArch64 library,
# Debian's Rust is unpacked under target/other-cpus, not installed. Emulation shows correctness, and says nothing of speed.
set -euo pipefail
cd "$(dirname "$0")/.."

readonly ARM=aarch64-unknown-linux-gnu
readonly ARM_QEMU=(qemu-aarch64 -L /usr/aarch64-linux-gnu)
readonly X86_QEMU=(qemu-x86_64 -cpu Nehalem)
readonly BUILD=${CARGO_TARGET_DIR:-$PWD/target}
readonly CACHE=$BUILD/other-cpus
# The other suites start the binary, which would then run outside the emulator.
readonly SUITES=(--package=arcz --lib --test={classic,golden,library})
readonly SETTINGS=(-0 -1 -2 -3 -4 -5 -6 -7 -8 -9 --method={static,adaptive,lz,bwt,table} -9mlz --format=cacm87)

install_missing() {
    local package missing=()
    for package; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    ((${#missing[@]} == 0)) || { apt-get update && apt-get install -y --no-install-recommends "${missing[@]}"; }
}

depends_on() {
    apt-cache depends "$1" | awk -v prefix="$2" '$1 == "Depends:" && index($2, prefix) == 1 { print $2; exit }'
}

unpack_debian_rust() {
    local libraries deb
    if ! apt-cache show libstd-rust-web-dev:arm64 &>/dev/null; then
        dpkg --add-architecture arm64
        apt-get update
    fi
    libraries=$(depends_on libstd-rust-web-dev libstd-rust-web-)
    install_missing "$(depends_on "$libraries" libllvm)"
    rm -rf "$CACHE/partial"
    mkdir -p "$CACHE/partial"
    (
        cd "$CACHE/partial"
        apt-get download rustc-web rust-web-clippy {libstd-rust-web-dev,"$libraries"}{,:arm64}
        for deb in *.deb; do dpkg-deb -x "$deb" . && rm "$deb"; done
    )
    mv "$CACHE/partial" "$CACHE/rust"
}

# Runs a cargo command for AArch64. The body is a subshell, so native builds never see its compiler.
arm_cargo() (
    install_missing qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
    local cargo=(cargo)
    if [[ ! -d $(rustc --print sysroot)/lib/rustlib/$ARM ]]; then
        local usr=$CACHE/rust/usr
        [[ -d $usr ]] || unpack_debian_rust
        export RUSTC=$usr/bin/rustc RUSTFLAGS="--sysroot=$usr" SYSROOT=$usr LD_LIBRARY_PATH=$usr/lib/x86_64-linux-gnu
        [[ $1 != clippy ]] || cargo=("$usr/bin/cargo-clippy")
    fi
    export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
    export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="${ARM_QEMU[*]}"
    "${cargo[@]}" "$1" --target "$ARM" --target-dir "$CACHE/build" "${@:2}"
)

# Text, both kinds of machine code, numbers and a table, so that every model and kind of filter has its turn.
make_inputs() {
    mkdir -p "$1"
    find src -name '*.rs' -print0 | sort -z | xargs -0 cat >"$1/text"
    head -c 2000 "$1/text" >"$1/short"
    head -c 3M "$BUILD/debug/arcz" | tail -c 1M >"$1/x86"
    [[ ! -f /usr/aarch64-linux-gnu/lib/libc.so.6 ]] || head -c 1M /usr/aarch64-linux-gnu/lib/libc.so.6 >"$1/arm64"
    perl -e 'print pack "V", $_ * 150 + $_ ** 2 % 97 for 1 .. 50000' >"$1/numbers"
    perl -e 'printf "%d,%.2f,k%d,%d\n", $_, $_ ** 2 % 9973 / 7, $_ % 13, -$_ ** 2 % 97 for 1 .. 9000' >"$1/table"
}

# The arguments are the command that runs the emulated arcz.
same_bytes() {
    local inputs=$CACHE/inputs setting input format
    # Building a suite builds the binary too, and shares its libraries with the other tests.
    cargo test --no-run --test=golden
    rm -rf "$inputs"
    make_inputs "$inputs"
    for setting in "${SETTINGS[@]}"; do
        [[ $setting == --format=* ]] && format=$setting || format=--format=arcz
        for input in "$inputs"/*; do
            "$BUILD/debug/arcz" -c "$setting" "$input" >"$CACHE/native.arcz"
            if ! "$@" -c "$setting" "$input" | cmp - "$CACHE/native.arcz" ||
                ! "$@" -dc "$format" "$CACHE/native.arcz" | cmp - "$input"; then
                echo "$*: $setting differs from the native arcz on $input" >&2
                exit 1
            fi
        done
        echo "same bytes: $setting"
    done
}

(($#)) || set -- lint aarch64 old-x86
for job; do
    case $job in
    lint)
        arm_cargo clippy --all-targets -- -D warnings
        ;;
    aarch64)
        arm_cargo test "${SUITES[@]}"
        same_bytes "${ARM_QEMU[@]}" "$CACHE/build/$ARM/debug/arcz"
        ;;
    old-x86)
        install_missing qemu-user
        # qemu 7.2 enters x86-64 signal handlers with a misaligned stack, which crashes the test of the SIGBUS handler.
        echo "NOT RUN: platform::mapping, which needs a real x86-64"
        CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER="${X86_QEMU[*]}" cargo test "${SUITES[@]}" -- --skip platform::mapping
        same_bytes "${X86_QEMU[@]}" "$BUILD/debug/arcz"
        ;;
    *)
        echo "usage: $0 [lint] [aarch64] [old-x86]" >&2
        exit 2
        ;;
    esac
    echo "$job: ok"
done
