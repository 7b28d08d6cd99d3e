# shellcheck shell=bash
# The library that every benchmark case loads first: `. tests/bench/lib.sh`.
. tests/vm/lib.sh
. tests/bench/lib/damon.sh
. tests/bench/lib/systems.sh
. tests/bench/lib/measure.sh
