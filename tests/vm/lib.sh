# shellcheck shell=bash
# The library that every guest script loads first: `. tests/vm/lib.sh`.

# These functions change kernel settings, so they must never run on a real host.
if [[ $PWD != /tierd || ! -d ${OUT:-} ]]; then
    echo "This script runs in a guest. Start it with tests/vm/run." >&2
    exit 2
fi

# shellcheck disable=SC2034 # for the tests
readonly MIB=1048576 CGROUPS=/sys/fs/cgroup SETTLE=25

. tests/vm/lib/check.sh
. tests/vm/lib/nodes.sh
. tests/vm/lib/tenants.sh
. tests/vm/lib/daemon.sh
. tests/vm/lib/workloads.sh
. tests/vm/lib/moves.sh
. tests/vm/lib/scenarios.sh
. tests/vm/lib/finish.sh

find_nodes
if [[ $- != *i* ]]; then
    set -Eeuo pipefail
    shopt -s inherit_errexit
    trap 'echo "FAILED: ${BASH_SOURCE[0]}:$LINENO: $BASH_COMMAND (status $?)" >&2' ERR
    trap 'fail "out of time"' TERM
    trap finish EXIT
fi
