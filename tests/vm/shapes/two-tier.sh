# shellcheck shell=bash disable=SC2034
# The default: one vCPU, a small local node and a slow one.
nodes=("socket 768" "slow 1536 0")
