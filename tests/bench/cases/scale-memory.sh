#!/bin/bash
# tierd's cost with 1 and with 10 GiB: one tenant of small pages, 2% hot, that must give up a tenth.
# shape: large
# timeout: 3600
. tests/bench/lib.sh
. tests/bench/lib/scale.sh

give_up_a_tenth() {
    fill_large "$1"
    # Not all of the larger one is local to begin with.
    place_large $(($(local_bytes large) / MIB - $1 / 10))
}
compare_sizes give_up_a_tenth
