# shellcheck shell=bash disable=SC2034 # check.sh prints `seen`
# For the tests of tierctl doctor.

# doctor_finds EXIT_STATUS PATTERN...: each pattern matches some line.
doctor_finds() {
    local report outcome=0 pattern
    report=$("${doctor_prefix[@]}" tierctl doctor) || outcome=$?
    echo "$report" >>"$OUT/doctor.log"
    seen="exit status $outcome"$'\n'$report
    ((outcome == $1)) || return
    for pattern in "${@:2}"; do grep -qE -- "$pattern" <<<"$report" || return; done
    seen=''
}

# hidden FOLDER SETUP EXIT_STATUS PATTERN...: as doctor_finds, in a mount namespace where FOLDER is
# empty but for what the shell command SETUP puts there.
hidden() {
    local doctor_prefix=(unshare -m sh -ec "umount -q $1 || true; mount -t tmpfs empty $1; $2; exec \"\$@\"" -)
    doctor_finds "${@:3}"
}
