# shellcheck shell=bash
# The peers' settings for busy programs. Try others with `tests/bench/run -e NAME=VALUE`.

start_none() {
    :
}

stop_none() {
    :
}

# The kernel's default scan periods, with 2% of the node between watermarks so that demotion makes
# room for promotion. Of eight settings tried on busy-huge, this served the most misses locally.
: "${TPP_SCAN_MIN_MS:=1000}" "${TPP_SCAN_MAX_MS:=60000}" "${TPP_WATERMARK_SCALE:=200}"

# DAMON's default intervals. In samples as long as those for paced workloads, all memory looks hot.
: "${DAMON_SAMPLE_MS:=5}" "${DAMON_WINDOW_MS:=100}" "${DAMON_REGIONS:=1000}" "${DAMON_HOT_SAMPLES:=10}"
