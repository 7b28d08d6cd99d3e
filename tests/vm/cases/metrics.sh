#!/bin/bash
# The textfile passes promtool and a real node_exporter serves it, whatever the cgroups are called.
# packages: prometheus prometheus-node-exporter
# quick-kernel: 6.1
. tests/vm/lib.sh

folder=/run/textfiles
textfile=$folder/tierd.prom

# Each name, and the label that it must get.
declare -A labels=(
    ['odd/machine-qemu\x2d1\x2dvm.scope']='odd/machine-qemu\\x2d1\\x2dvm.scope'
    ['odd/say "hi"']='odd/say \"hi\"'
    [$'odd/tab\t\e[31m\r']=$'odd/tab\t\e[31m\r'
    ['odd/数据库']='odd/数据库'
    [$'odd/bad\xff']='/odd/bad\\xff'
    [$'odd/bad\xfe']='/odd/bad\\xfe'
    ['odd/bad\xff']='odd/bad\\xff'
    [other]=other
)

# has_series FILE SERIES
has_series() {
    grep -qaF -- "$2 " "$1"
}

# sample_is SERIES OPERATOR NUMBER
sample_is() {
    compare "$1" "$(awk -v series="$1" '$1 == series { print $2 }' "$textfile")" "$2" "$3"
}

scrape() {
    local socket
    { exec {socket}<>/dev/tcp/127.0.0.1/9100; } 2>/dev/null || return
    printf 'GET /metrics HTTP/1.0\r\n\r\n' >&"$socket"
    cat <&"$socket" >/tmp/scraped
    exec {socket}>&-
}

mkdir -p "$folder"
for name in "${!labels[@]}"; do make_cgroup "$name"; done
write_policy odd 'odd/*' upper_bound=64M
write_policy named-other other
write_host metrics "textfile = $textfile"
start_workload other size=16M
start_tierd
wait_until 30 test -f "$textfile"
check sample_is 'tierd_tenant_local_bytes{cgroup="other"}' '>=' $((16 * MIB))
check same mode "$(stat -c %a "$textfile")" 644

# A reader that has the file open keeps a whole one, since the next is a new file.
exec {held}<"$textfile"
check promtool check metrics <"$textfile"

prometheus-node-exporter --web.listen-address=127.0.0.1:9100 --collector.disable-defaults \
    --collector.textfile --collector.textfile.directory="$folder" 2>"$OUT/exporter.log" &
wait_until 60 scrape
check grep -qx 'node_textfile_scrape_error 0' /tmp/scraped
check has_series /tmp/scraped "node_textfile_mtime_seconds{file=\"$textfile\"}"
for label in "${labels[@]}" /other; do
    has_series /tmp/scraped "tierd_tenant_local_bytes{cgroup=\"$label\"}" ||
        fail "node_exporter does not serve ${label@Q}"
done
check compare 'tenants served, with the implicit one' \
    "$(grep -ac '^tierd_tenant_local_bytes' /tmp/scraped)" == $((${#labels[@]} + 1))

# An alert on a misspelt metric would never fire.
while read -r metric; do
    grep -qa "^# TYPE $metric " "$textfile" || fail "an alert uses $metric, which does not exist"
done < <(grep -o 'tierd_[a-z_]*' conf/prometheus/tierd.rules.yml | sort -u)

check status_says '[.tenants[].cgroup] | unique | length' "${#labels[@]}"
check tenant_is 'odd/machine-qemu\x2d1\x2dvm.scope' .upper_bound_bytes == $((64 * MIB))
check tenant_says other .upper_bound_bytes null
tierctl status >/tmp/table
check not grep -q '[[:cntrl:]]' /tmp/table "$OUT/tierd.log"
check compare 'widest line' "$(LC_ALL=C.UTF-8 wc -L </tmp/table)" '<=' 100

wait_until 30 not test "$textfile" -ef "/proc/$$/fd/$held"
check same 'last series of the old file' "$(tail -n 1 <&"$held" | cut -d, -f1)" \
    'tierd_tenant_offload_info{cgroup="/other"'
