# What the build scripts share. BUILD_DIR names another build folder than build/.
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${BUILD_DIR:-$root/build}

# configure PRESET [CMAKE_ARGUMENT...], with a preset of CMakePresets.json
configure() {
    # A folder that is already configured keeps its generator.
    local generator=()
    if [[ ! -f $build/CMakeCache.txt ]] && command -v ninja > /dev/null; then generator=(-G Ninja); fi
    cmake -S "$root" -B "$build" "${generator[@]}" --log-level=WARNING --preset "$@" > /dev/null
}

# One job for each core, but no more than one for each gigabyte, which a compiler can take.
job_count() {
    local cores gigabytes
    cores=$(nproc)
    gigabytes=$(($(getconf _PHYS_PAGES) * $(getconf PAGE_SIZE) >> 30))
    echo $((gigabytes < 1 ? 1 : gigabytes < cores ? gigabytes : cores))
}

# compile [TARGET...]
compile() {
    cmake --build "$build" --parallel "$(job_count)" --target "${@:-all}"
}

# run_tests [CTEST_ARGUMENT...]
run_tests() {
    ctest --test-dir "$build" --parallel "$(job_count)" --output-on-failure --no-tests=error "$@"
}
