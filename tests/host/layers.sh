#!/bin/bash
# The check of the layers passes a tree that keeps them, and names each kind of breach.
set -euo pipefail
check=$PWD/scripts/check-layers
tree=$(mktemp -d)
trap 'rm -rf "$tree"' EXIT
cd "$tree"

# add FILE TEXT
add() {
    mkdir -p "${1%/*}" "obj/${1%/*}"
    printf '%b\n' "$2" >"$1"
    [[ $1 != *.c ]] || cc -w -Isrc -c "$1" -o "obj/${1%.c}.o"
}

# refuses FILE TEXT COMPLAINT
refuses() {
    local said
    add "$1" "$2"
    if said=$("$check" obj) || [[ $said != *"$3"* ]]; then
        echo "With '$2' in $1, expected '$3' but got '$said'"
        exit 1
    fi
    rm "$1"
}

add include/shared.h ''
add src/kernel/io.h ''
add src/kernel/io.c 'int io(void) { return getpid(); }'
add src/policy/rule.h ''
add src/policy/rule.c 'double exp(double); int rule(int x) { return exp(x) + strlen("") + back(); }'
add src/policy/back.c 'static const char *const words[] = {"a"}; int back(void) { return !words; }'
add src/control/step.c '#include "policy/rule.h"\nint step(void) { return rule(1); }'
"$check" obj

refuses src/control/x.c '#include "kernel/io.h"' 'may not include kernel/io.h'
refuses src/kernel/x.h '#include "../policy/rule.h"' 'may not include ../policy/rule.h'
refuses include/x.h '#include "policy/rule.h"' 'may not include policy/rule.h'
refuses src/control/x.c 'int x(void) { return io(); }' 'may not use io'
refuses src/heat/x.c 'int x(void) { return clock_gettime(0, 0); }' 'may not use clock_gettime'
refuses src/policy/x.c 'int x(void) { static int n; return n++; }' 'has a global'
refuses src/policy/x.c '_Thread_local int x = 1;' 'has a global'
refuses src/policy/back.c 'int back(void) { return rule(0); }' 'circle'
refuses src/misc/x.h '' 'not in the table'
