#!/bin/bash
# The alert rules are valid, and each fires when it should and only then.
set -euo pipefail
. tests/vm/host/images.sh

# Debian 12 ships promtool in the server's package, and installing that would start the server.
cached promtool unpack prometheus
promtool=$cache/promtool/usr/bin/promtool

"$promtool" check rules conf/prometheus/tierd.rules.yml
"$promtool" test rules tests/host/alerts.yml
while read -r alert; do
    grep -qw "alertname: $alert" tests/host/alerts.yml || { echo "$alert has no test" && exit 1; }
done < <(sed -n 's/^ *- alert: //p' conf/prometheus/tierd.rules.yml)
