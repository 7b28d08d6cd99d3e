#!/bin/bash
# A busy program's busiest pages are found in shared and locked memory, small and huge.
# shape: parallel
# timeout: 500
# quick-kernel: none
. tests/vm/lib.sh

# Every process is walked, and they leave tierd half a CPU. That takes 30 s on a fast host.
PLACE_SECONDS=100
allow_shared_huge_pages
make_tenant busy upper_bound=100M
start_tierd
for kind in 'shared processes=3' locked; do
    for pages in 'skew=80' 'skew=90 folio=2M'; do
        # shellcheck disable=SC2086 # one setting a word
        place_busy kind=$kind $pages
        [[ $pages != *folio* ]] || check has_huge_pages busy 300
        remove_cgroup busy
        make_cgroup busy
    done
done
