#!/bin/bash
# --observe measures and says what it would do, and moves and sets nothing.
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

settings() {
    cat /proc/sys/kernel/numa_balancing /sys/kernel/mm/numa/demotion_enabled \
        /sys/kernel/mm/lru_gen/enabled "$CGROUPS"/web/memory.{low,high,max} | paste -sd' '
}

echo 1 >/proc/sys/kernel/numa_balancing
swap_on_zram 256
make_tenant web lower_protection=40M upper_bound=60M strict_bound=on "${FASTER[@]}"
fill_cache web /var/tmp/cache 20
before=$(settings)
start_tierd --observe
start_workload web size=200M hot=40M

wait_until "$SETTLE" tenant_says web \
    '[.activity, .planned_bytes > 130 * 1048576, ((.hot_local_bytes // 0) / 1048576 |
        . > 36 and . < 50)] | join(" ")' 'demote_bound true true'
check usage_agrees web
holds_for 3 slow_is web == 0
check local_is web '>=' 220
check swap_is web == 0
check status_says '"\(.observe) \(.tenants[0] | .demoted_bytes + .evicted_bytes + .strict_delay_us)"' \
    'true 0'
check same settings "$(settings)" "$before"
