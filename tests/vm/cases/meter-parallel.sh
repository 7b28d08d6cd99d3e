#!/bin/bash
# The meter counts misses by tier, and knows the best placement, with two CPUs that run at once.
# meter: 400
# shape: parallel
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/meter.sh
. tests/vm/lib/meter-check.sh

check_meter
