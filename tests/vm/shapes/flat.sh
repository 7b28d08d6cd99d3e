# shellcheck shell=bash disable=SC2034
# Three nodes that the kernel puts in one tier.
nodes=("socket 512" "socket 512" "cpuless 1024 0")
