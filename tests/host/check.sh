#!/bin/bash
# tierctl check: its exit status, and which stream gets what.
set -euo pipefail
trap 'echo "FAILED: line $LINENO: $BASH_COMMAND" >&2' ERR
tierctl=$(realpath "$BUILD/tierctl")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# exits STATUS ARG...
exits() {
    local status=0
    "$tierctl" check "${@:2}" >out 2>err || status=$?
    ((status == $1))
}

mkdir policy.d
: >tierd.conf
printf '[tenant]\ncgroup = /web\nupper_bound = 1.5G\n' >policy.d/web.conf
exits 0 --config tierd.conf
grep -qx 'upper_bound = 1536M' out
test ! -s err

printf 'offload = on\noffload_ratio = 5%%\n' >>policy.d/web.conf
exits 0 --config=tierd.conf
grep -q '^warning: policy.d/web.conf:5: .*capped' err

echo 'wieght = 5' >>policy.d/web.conf
exits 1 --config "$scratch/tierd.conf"
grep -qxF "$scratch/policy.d/web.conf:6: unknown key 'wieght'; did you mean 'weight'?" err
test ! -s out

exits 1 --config absent.conf
exits 2 --config
exits 2 tierd.conf
exits 0 --help
grep -q '^Usage: tierctl check' out
