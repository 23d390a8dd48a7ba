# Bash completion for buddhabrot. Flags, presets and keys come from the program itself.
# shellcheck shell=bash

_buddhabrot_offer() {
    mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen "$@")
}

_buddhabrot() {
    local program=${1/#\~\//$HOME/} word=$2 previous=$3 command=()
    COMPREPLY=()
    if ((COMP_CWORD > 1)); then
        case ${COMP_WORDS[1]} in render | merge | animate | sights | presets | settings) command=("${COMP_WORDS[1]}") ;; esac
    fi

    case $previous in
        --sampler) _buddhabrot_offer -W "fast reference" -- "$word" && return ;;
        --bit-depth) _buddhabrot_offer -W "8 16" -- "$word" && return ;;
        --set)
            compopt -o nospace 2> /dev/null
            _buddhabrot_offer -S = -W "$("$program" settings | grep -o '^[a-z_.]\+')" -- "$word"
            return
            ;;
        --device)
            _buddhabrot_offer -W "cpu gpu both" -- "$word"
            return
            ;;
        = | --size | --dpi | --parts | --time | --samples | --noise | --seed | --threads | --gpu | --fps | --frames | --checkpoint-interval) return ;;
    esac
    if [[ $word == -* ]]; then
        _buddhabrot_offer -W "$("$program" "${command[@]}" --help | grep '^  -' | grep -o -e '--[a-z-]\+')" -- "$word"
        return
    fi

    compopt -o filenames 2> /dev/null
    case $previous in
        --screenshot-dir) _buddhabrot_offer -d -- "$word" && return ;;
        -o | --output | --checkpoint) _buddhabrot_offer -f -- "$word" && return ;;
    esac
    ((COMP_CWORD > 1)) || _buddhabrot_offer -W "render merge animate sights presets settings gpus" -- "$word"
    case ${command[*]} in
        "" | render | sights | presets) _buddhabrot_offer -W "$("$program" presets | cut -d ' ' -f 1)" -- "$word" ;;
        animate) _buddhabrot_offer -W "$("$program" animate --list | cut -d ' ' -f 1)" -- "$word" ;;
    esac
    case ${command[*]} in "" | render | merge | animate | sights) _buddhabrot_offer -f -- "$word" ;; esac
}

complete -F _buddhabrot buddhabrot
