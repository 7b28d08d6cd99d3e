#!/bin/bash
# The second part of `make demo`: a real program's throughput under the stock kernel, then under tierd.
# packages: fasttext
# shape: parallel
# meter: 400
# timeout: 600
. tests/vm/lib.sh
. tests/vm/lib/fasttext.sh
. tests/vm/lib/meter.sh

local_mib=160
results=()

# show SYSTEM
show() {
    local words ms earlier_words earlier_ms
    printf '%s: 30 s to settle, then 20 s to measure\n' "$1"
    start_fasttext >/dev/null
    meter start
    pause 30
    begin_metering fasttext
    read -r earlier_words earlier_ms < <(fasttext_progress)
    pause 20
    read -r words ms < <(fasttext_progress)
    end_metering
    meter stop
    read_meter fasttext
    results+=("$(printf '%-20s %26d %21d%%' "$1" $(((words - earlier_words) * 1000 / (ms - earlier_ms))) \
        $((metered[local_ppm] / 10000)))")
    remove_cgroup fasttext
}

printf '\nfastText trains on two CPUs, with about 500 MiB of data and %d MiB of local memory.\n' "$local_mib"
echo "QEMU models a cache, and delays each miss on the slow node by 400 ns."
make_text
leave_local_memory "$local_mib"

# As in the benchmarks, the kernel's demotion gets some room to work in.
watermark_scale=$(</proc/sys/vm/watermark_scale_factor)
write_setting /proc/sys/vm/watermark_scale_factor 200
enable_tpp
show 'Stock kernel (TPP)'
write_setting /proc/sys/vm/watermark_scale_factor "$watermark_scale"

start_tierd >/dev/null
show tierd

printf '\n%-20s %26s %22s\n' '' 'Words a second, emulated' 'Misses served locally'
printf '%s\n' "${results[@]}"
echo "Speeds under emulation vary by a tenth from run to run, and say nothing of real CXL hardware."
