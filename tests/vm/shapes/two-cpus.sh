# shellcheck shell=bash disable=SC2034
# As two-tier, with a second vCPU. Both take turns on one host thread.
nodes=("socket 768" "slow 1536 0")
cores=2
