#!/bin/bash
# Every feature loads on this kernel and passes its self-test, and doctor gives what it found.
. tests/vm/lib.sh
. tests/vm/lib/doctor.sh

check doctor_finds 0 "^ok +kernel version +$(uname -r | sed 's/+/./')\$" \
    "^ok +architecture +$(uname -m), with pages of 4 KiB" '^ok +cgroup v2 .* memory ' \
    "^ok +frames +right for pages on 2 node.*cgroup $(stat -c %i "$CGROUPS/test"), in folios of up to 512" \
    '^ok +heat +frames are right' '^ok +moves +read frames' '^ok +strict_bound +kprobe' \
    '^ok +cache_heat +fentry'
check not grep -E 'requirement met| is off' "$OUT/doctor.log"

make_tenant web upper_bound=100M strict_bound=on
start_tierd
holds_for 5 status_says '[.features[]] | unique | join(" ")' on

say 'A mount of the cgroup tree that covers another'
mkdir -p /mnt
check unshare -m sh -ec "mount --bind $CGROUPS /mnt; mount --bind /mnt/web $CGROUPS
    mount --bind /mnt $CGROUPS; tierctl doctor >/dev/null"
