#!/bin/bash
# Redis serves 200 MiB of values under Zipf's law (0.99), as fast as one client asks.
# packages: redis-server
# shape: parallel
# meter: 400
# timeout: 2400
. tests/bench/lib/busy.sh

# Requests are slow under emulation, and the best placement is known only after many.
BUSY_WINDOW=30

measure() {
    measure_server redis
    # Redis keeps each value in a small page, so its client knows the true best placement.
    record_locality
}
leave_local_memory 64
compare_busy_systems measure
