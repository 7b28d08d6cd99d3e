#!/bin/bash
# `make install` stays inside PREFIX and DESTDIR, keeps an edited configuration, and can be undone.
set -euo pipefail
trap 'echo "FAILED: line $LINENO: $BASH_COMMAND" >&2' ERR
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

run_make() {
    make -s BUILD="$BUILD" "$@"
}

stage="$scratch/a stage"
run_make install DESTDIR="$stage" PREFIX=/usr
for file in sbin/tierd bin/tierctl share/man/man{8/tierd.8,5/tierd.conf.5,1/tierctl.1} \
    share/bash-completion/completions/tier{d,ctl} share/doc/tierd/examples/docker.conf; do
    test -s "$stage/usr/$file"
done
grep -qx 'ExecStart=/usr/sbin/tierd --config /etc/tierd/tierd.conf' \
    "$stage/usr/lib/systemd/system/tierd.service"

printf '[tiers]\nslow = 3\n' >"$stage/etc/tierd/tierd.conf"
run_make install DESTDIR="$stage" PREFIX=/usr
settings=$("$stage/usr/bin/tierctl" check --config "$stage/etc/tierd/tierd.conf" 2>&1)
[[ $settings == *'slow = 3'* ]]

run_make uninstall DESTDIR="$stage" PREFIX=/usr
[[ $(find "$stage" ! -type d) == "$stage/etc/tierd/tierd.conf" ]]

run_make install DESTDIR="$scratch/private" PREFIX=/opt/tierd
[[ $(ls "$scratch/private") == opt ]]
grep -qx 'ExecStart=/opt/tierd/sbin/tierd --config /opt/tierd/etc/tierd/tierd.conf' \
    "$scratch/private/opt/tierd/lib/systemd/system/tierd.service"
