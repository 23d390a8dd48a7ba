# The tools of the page's build. Those that the system lacks come from conda-forge, under $XDG_CACHE_HOME/buddhabrot.
# shellcheck shell=bash

# from_conda PACKAGE VERSION prints the folder that has it.
from_conda() {
    local folder=${XDG_CACHE_HOME:-$HOME/.cache}/buddhabrot/$1-$2
    if [[ ! -e $folder/installed ]]; then
        if ! command -v micromamba > /dev/null; then
            echo "$0: the page needs $1 $2 or newer. Install micromamba (https://mamba.readthedocs.io), with which this" \
                "script fetches its tools, or else see \"The page\" in docs/install.md" >&2
            return 1
        fi
        echo "Installing $1 $2 with micromamba, in $folder" >&2
        micromamba create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge "$1=$2" >&2 || return
        touch "$folder/installed"
    fi
    echo "$folder"
}

# is_at_least MAJOR COMMAND... goes by the first number that the command prints.
is_at_least() {
    local major
    major=$("${@:2}" 2> /dev/null | grep -om1 '[0-9]\+' | head -n 1)
    ((${major:-0} >= $1))
}

use_emscripten() {
    local folder
    if ! is_at_least 4 emcc --version; then
        folder=$(from_conda emscripten 4.0.9)
        # Last, since the folder also has a Python and a Node, which must not hide the system's.
        mkdir -p "$folder/front"
        ln -sf "$folder"/bin/em* "$folder/front"
        PATH=$folder/front:$PATH:$folder/bin
    fi
    # conda-forge's Emscripten comes with a Binaryen that is too old for it.
    if ! is_at_least 121 "$(em-config BINARYEN_ROOT)/bin/wasm-opt" --version; then
        EM_BINARYEN_ROOT=$(from_conda binaryen 121)
        export EM_BINARYEN_ROOT
    fi
    EMSCRIPTEN_ROOT=$(em-config EMSCRIPTEN_ROOT)
    export EMSCRIPTEN_ROOT
}

install_npm_packages() {
    if ! is_at_least 20 node --version || ! command -v npm > /dev/null; then PATH=$(from_conda nodejs 22)/bin:$PATH; fi
    # shellcheck disable=SC2154 # common.sh sets it
    [[ $root/node_modules/.package-lock.json -nt $root/package-lock.json ]] ||
        npm ci --prefix "$root" --ignore-scripts --no-audit --no-fund --loglevel=error >&2
}
