# Bash completion for buddhabrot. Commands, flags, their values, presets and keys all come from the program itself.
# shellcheck shell=bash

_buddhabrot_offer() {
    mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen "$@")
}

_buddhabrot() {
    local program=${1/#\~\//$HOME/} word=$2 previous=$3 command=() commands help takes
    COMPREPLY=()
    [[ $previous != = ]] || return
    commands=$("$program" --help | awk '/^  buddhabrot / { print $2 }')
    if ((COMP_CWORD > 1)) && grep -qFx -e "${COMP_WORDS[1]}" <<< "$commands"; then command=("${COMP_WORDS[1]}"); fi
    help=$("$program" "${command[@]}" --help)

    # What the help calls the value of the flag before, such as FILE or cpu|gpu|both.
    takes=$(awk -v flag=",$previous," '/^  -/ && index("," $1 ",", flag) && /^  [^ ]+ [^ ]/ { print $2 }' <<< "$help")
    case $takes in
        "") ;;
        *\|*) _buddhabrot_offer -W "${takes//|/ }" -- "$word" && return ;;
        KEY=VALUE)
            compopt -o nospace 2> /dev/null
            _buddhabrot_offer -S = -W "$("$program" settings | grep -o '^[a-z_.]\+')" -- "$word"
            return
            ;;
        FILE | DIR)
            compopt -o filenames 2> /dev/null
            _buddhabrot_offer "$([[ $takes == DIR ]] && echo -d || echo -f)" -- "$word"
            return
            ;;
        *) return ;;
    esac
    if [[ $word == -* ]]; then
        _buddhabrot_offer -W "$(awk '/^  -/ { print $1 }' <<< "$help" | grep -o -e '--[a-z-]\+')" -- "$word"
        return
    fi

    compopt -o filenames 2> /dev/null
    ((COMP_CWORD > 1)) || _buddhabrot_offer -W "$commands" -- "$word"
    takes=$(grep '^Usage:' <<< "$help")
    case $takes in
        *SOURCE* | *NAME*) _buddhabrot_offer -W "$("$program" presets | cut -d ' ' -f 1)" -- "$word" ;;
        *ANIMATION*) _buddhabrot_offer -W "$("$program" animate --list | cut -d ' ' -f 1)" -- "$word" ;;
    esac
    case $takes in *SOURCE* | *ANIMATION* | *CHECKPOINT*) _buddhabrot_offer -f -- "$word" ;; esac
}

complete -F _buddhabrot buddhabrot
