#!/bin/bash
# Every pair of kinds of memory in one tenant. The kernels share them out, unless STEPS names some.
# timeout: 1800
. tests/vm/lib.sh
. tests/vm/lib/swap.sh
. tests/vm/lib/kinds.sh

declare -A steps=([6.1]='0 4 8 12' [6.12]='1 5 9 13' [6.18]='2 6 10' [7.x]='3 7 11')
swap_on_zram 512
for step in ${STEPS:-${steps[$KERNEL]}}; do try_pairs "$step"; done
