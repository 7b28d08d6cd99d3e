#!/bin/bash
# A missing privilege gives one line with the cause and the remedy, and changes nothing.
. tests/vm/lib.sh

# refuses PATTERN SETPRIV_OPTION...
refuses() {
    local output status=0
    output=$(timeout 30 setpriv "${@:2}" tierd 2>&1) || status=$?
    seen="status $status, '$output'"
    # shellcheck disable=SC2053 # a pattern
    ((status > 0 && status < 124)) && [[ $output == $1 && $output != *$'\n'* ]]
}

echo 2 >/proc/sys/kernel/numa_balancing
check refuses '*CAP_*root*' --reuid nobody --regid nogroup --clear-groups
check refuses '*CAP_SYS_ADMIN*root*' --bounding-set -sys_admin
check refuses '*CAP_SYS_NICE*root*' --bounding-set -sys_nice
check same numa_balancing "$(</proc/sys/kernel/numa_balancing)" 2
