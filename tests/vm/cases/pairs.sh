#!/bin/bash
# One kind of memory does not hold another up, in placement or in offload. tests/full has all pairs.
# timeout: 300
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/swap.sh
. tests/vm/lib/kinds.sh

swap_on_zram 512
try_pairs 3
