#!/bin/bash
# Redis and memcached serve the right data while their pages move, and their hot keys end up local.
# packages: redis-server memcached
# quick-kernel: 6.18
. tests/vm/lib.sh

make_tenant redis upper_bound=24M
make_tenant memcached upper_bound=24M
start_tierd
for server in redis memcached; do start_server "$server" "$server" size=36M hot=6M offset=30M; done

server_placed() {
    placed_within_bound "$1" 24 80 "$1-client"
}
settles for_each 'redis memcached' server_placed
for server in redis memcached; do ask "$server-client" set offset=0; done
settles for_each 'redis memcached' server_placed
