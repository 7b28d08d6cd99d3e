#!/bin/bash
# The page-table entries of 512 MiB of small pages are read by tierd's BPF scan, and from pagemap.
. tests/bench/lib.sh

# shellcheck disable=SC2034 # for record
system=tierd
for ((run = 1; run <= ${RUNS:-3}; run++)); do
    times=$(readbits 512)
    record "BPF scan, µs" "${times% *}"
    record "pagemap, µs" "${times#* }"
    record "Times as fast as pagemap" "$(ratio "${times#* }" "${times% *}")" '>= 5'
done
