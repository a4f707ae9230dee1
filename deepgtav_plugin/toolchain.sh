#!/bin/sh
# Makes sure of the named groups of tools: build, wine, check. As root on Debian it installs what is missing;
# elsewhere it prints the install line and fails.
set -eu

packages=""
need() { # PACKAGES, then the commands and files that they bring
    wanted=$1
    shift
    for item in "$@"; do
        if ! command -v "$item" >/dev/null 2>&1 && [ ! -e "$item" ]; then
            packages="$packages $wanted"
            return
        fi
    done
}

for group in "$@"; do
    case $group in
    build)
        need "cmake ninja-build" cmake ninja
        need g++-mingw-w64-x86-64-posix x86_64-w64-mingw32-g++-posix
        need "rapidjson-dev librapidxml-dev" /usr/include/rapidjson /usr/include/rapidxml
        ;;
    wine)
        need "wine wine64" wine
        need "xvfb xauth" Xvfb
        need util-linux setpriv
        need "libgl1 libgl1-mesa-dri libglx-mesa0" /usr/lib/*/libGL.so.1 /usr/lib/*/dri/swrast_dri.so
        ;;
    check)
        need "clang clang-format clang-tidy" clang++ clang-format clang-tidy
        need libclang-rt-dev /usr/lib/llvm-*/lib/clang/*/lib/linux/libclang_rt.fuzzer-*.a
        need doctest-dev /usr/include/doctest
        ;;
    esac
done

[ -n "$packages" ] || exit 0
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null 2>&1; then
    apt-get update -qq
    # shellcheck disable=SC2086
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $packages
else
    echo "The plugin needs more tools. On Debian or Ubuntu: sudo apt-get install --no-install-recommends$packages" >&2
    exit 1
fi
