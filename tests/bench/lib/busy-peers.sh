# shellcheck shell=bash
# The peers' settings for busy programs. Try others with `tests/bench/run -e NAME=VALUE`.

# tpp_settings SCAN_MIN_MS SCAN_MAX_MS HOT_MS: with 2% of the node between watermarks, so that
# demotion makes room for promotion.
tpp_settings() {
    : "${TPP_SCAN_MIN_MS:=$1}" "${TPP_SCAN_MAX_MS:=$2}" "${TPP_HOT_MS:=$3}" "${TPP_WATERMARK_SCALE:=200}"
}

# damon_settings SAMPLE_MS WINDOW_MS REGIONS HOT_SAMPLES COLD_WINDOWS
damon_settings() {
    : "${DAMON_SAMPLE_MS:=$1}" "${DAMON_WINDOW_MS:=$2}" "${DAMON_REGIONS:=$3}"
    : "${DAMON_HOT_SAMPLES:=$4}" "${DAMON_COLD_WINDOWS:=$5}"
}

# At its default periods TPP soon scans so seldom that it stops following, which suits only a hot
# set that is found at once and stays. Short ones cost it a fault for each page that is touched.
case $(basename "$0" .sh) in
busy-huge | busy-pair | busy-uniform) tpp_settings 1000 60000 1000 ;;
busy-small) tpp_settings 1000 4000 100 ;;
*) tpp_settings 100 1000 1000 ;;
esac

# DAMON's samples must fit the rate at which a page is touched. With longer ones all memory looks
# hot, and with shorter ones it empties the local node. At 1 ms it takes a whole CPU.
case $(basename "$0" .sh) in
busy-huge | busy-moving | busy-pair | busy-uniform) damon_settings 5 100 1000 20 3 ;;
busy-redis | busy-memcached | busy-postgres | busy-jvm) damon_settings 200 1000 4000 1 10 ;;
busy-fasttext) damon_settings 1000 5000 4000 2 1 ;;
*) damon_settings 50 1000 4000 5 3 ;;
esac
