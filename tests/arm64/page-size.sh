#!/bin/bash
# On a kernel with 16 KiB pages, tierd and doctor name the page size, and nothing is changed.
. tests/vm/lib.sh
. tests/vm/lib/doctor.sh

check same 'page size' "$(getconf PAGESIZE)" 16384
check doctor_finds 1 '^FAIL +architecture .*pages of 16 KiB' '^skip +BPF'
check not timeout 30 tierd 2>"$OUT/tierd.log"
check log_has 'pages of 16 KiB' == 1
check test ! -e /run/tierd/saved
