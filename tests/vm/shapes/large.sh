# shellcheck shell=bash disable=SC2034
# Room for a 10 GiB footprint.
nodes=("socket 6144" "slow 8192 0")
