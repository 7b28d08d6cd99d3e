# shellcheck shell=bash
# Bash completion for tierctl and tierd.

_tierd_offer() {
    mapfile -t COMPREPLY < <(compgen "$@")
}

_tierd_offer_files() {
    compopt -o filenames 2>/dev/null
    _tierd_offer -f -- "$1"
}

# One level at a time, as for a folder. Names may hold backslashes, which need quoting.
_tierd_offer_cgroups() {
    local root=/sys/fs/cgroup/ typed folder
    # shellcheck disable=SC2162 # without -r, read undoes the quoting of what is typed
    read typed <<<"$1"
    [[ $typed != "$root"* ]] || root=
    compopt -o nospace 2>/dev/null
    for folder in "$root$typed"*/; do
        [[ ! -d $folder ]] || COMPREPLY+=("$(printf %q "${folder#"$root"}")")
    done
}

_tierctl() {
    local word=$2 previous=$3
    COMPREPLY=()
    if ((COMP_CWORD == 1)); then
        _tierd_offer -W 'status top explain check doctor reload --help --version' -- "$word"
    elif [[ $previous == --config ]]; then
        _tierd_offer_files "$word"
    elif ((COMP_CWORD == 2)); then
        case ${COMP_WORDS[1]} in
        status) _tierd_offer -W '--json --help' -- "$word" ;;
        check | doctor) _tierd_offer -W '--config --help' -- "$word" ;;
        explain) _tierd_offer_cgroups "$word" ;;
        esac
    fi
}

_tierd() {
    if [[ $3 == --config ]]; then
        _tierd_offer_files "$2"
    else
        _tierd_offer -W '--config --watch --observe --restore --help --version' -- "$2"
    fi
}

complete -F _tierctl tierctl
complete -F _tierd tierd
