# shellcheck shell=bash disable=SC2034
# The slow nodes are crossed, so that the nearest is not simply the next by number.
nodes=("socket 512" "socket 512" "slow 1024 1" "slow 1024 0")
