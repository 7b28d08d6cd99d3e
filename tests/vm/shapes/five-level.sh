# shellcheck shell=bash disable=SC2034
# Five-level paging.
nodes=("socket 768" "slow 1536 0")
cpu_flags=,+la57
