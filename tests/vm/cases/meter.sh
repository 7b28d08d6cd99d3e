#!/bin/bash
# The meter counts misses by tier, and knows the best placement, with one CPU.
# meter: 400
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/meter.sh
. tests/vm/lib/meter-check.sh

check_meter
