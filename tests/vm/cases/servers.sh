#!/bin/bash
# Redis and memcached serve the right data while their pages move, and their hot keys end up local.
# packages: redis-server memcached
. tests/vm/lib.sh

make_tenant redis upper_bound=48M
make_tenant memcached upper_bound=48M
start_tierd
for server in redis memcached; do start_server "$server" "$server" size=80M hot=12M offset=64M; done

server_placed() {
    placed_within_bound "$1" 48 80 "$1-client"
}
settles for_each 'redis memcached' server_placed
for server in redis memcached; do ask "$server-client" set offset=0; done
settles for_each 'redis memcached' server_placed
