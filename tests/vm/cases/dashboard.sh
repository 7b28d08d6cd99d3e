#!/bin/bash
# Every query of the Grafana dashboard has an answer from a real Prometheus that scrapes a real tierd.
# packages: curl prometheus prometheus-node-exporter
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/containers.sh

dashboard=conf/grafana/tierd.json
api=http://127.0.0.1:9090/api/v1
web=lxc.payload.web-1

# As Grafana fills them in, for every host and one tenant.
# shellcheck disable=SC2016 # Grafana's variables
fill_in='gsub("\\$host"; ".*") | gsub("\\$tenant"; "web-1") | gsub("\\$__rate_interval"; "1m")'

query() {
    curl -sf "$api/query" --data-urlencode "query=$1"
}

answers() {
    says '"value":\[[0-9.]+,"[0-9]' query "$1"
}

# panel_is TITLE LEGEND OPERATOR NUMBER
panel_is() {
    local expression
    expression=$(gojq -r ".panels[] | select(.title == \"$1\").targets[] |
        select(.legendFormat == \"$2\").expr | $fill_in" "$dashboard")
    compare "$1, $2" "$(query "$expression" | gojq '.data.result[0].value[1] | tonumber | floor')" "$3" "$4"
}

mkdir /run/textfiles
write_host metrics 'textfile = /run/textfiles/tierd.prom'
policy web 'container = web-*' 'upper_bound = 32M'
make_cgroup "$web"
make_cgroup lxc.payload.web-2
start_tierd
echo '{global: {scrape_interval: 2s}, scrape_configs: [{job_name: node,
    static_configs: [{targets: ["127.0.0.1:9100"]}]}]}' >/tmp/prometheus.yml
prometheus-node-exporter --web.listen-address 127.0.0.1:9100 --collector.disable-defaults \
    --collector.textfile --collector.textfile.directory /run/textfiles 2>"$OUT/exporter.log" &
disown
prometheus --config.file /tmp/prometheus.yml --storage.tsdb.path /var/tmp/prometheus \
    --web.listen-address 127.0.0.1:9090 2>"$OUT/prometheus.log" &
disown
POLL=2 wait_until 90 answers 'tierd_tenant_info{name="web-1"}'
start_workload lxc.payload.web-2 size=16M
start_workload "$web" size=96M hot=16M
settles local_is "$web" '<=' 32 102

say "One tenant's panels agree with the kernel"
POLL=2 wait_until 60 panel_is Tiers slow '>=' $(($(slow_bytes "$web") * 95 / 100))
check panel_is Tiers local '<=' $(($(local_bytes "$web") * 105 / 100))
check panel_is Tiers 'upper bound' == $((32 * MIB))
check panel_is Moves demoted '>' 0

say "Each query has an answer"
mapfile -t expressions < <(gojq -r ".panels[].targets[]?.expr | $fill_in" "$dashboard")
check compare queries "${#expressions[@]}" '>' 20
for expression in "${expressions[@]}"; do POLL=2 wait_until 30 answers "$expression"; done

say "So has each list of choices"
while IFS=$'\t' read -r series label; do
    check says '"data":\["' curl -sfG "$api/label/$label/values" --data-urlencode "match[]=$series"
done < <(gojq -r ".templating.list[] | select(.type == \"query\").query | $fill_in |
    capture(\"label_values\\\\((?<series>.*), (?<label>.*)\\\\)\") | .series + \"\\t\" + .label" "$dashboard")
