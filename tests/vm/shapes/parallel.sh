# shellcheck shell=bash disable=SC2034
# As two-tier, with two vCPUs that really run at once, on a host thread each.
nodes=("socket 768" "slow 1536 0")
cores=2
threads=multi
# Without it the random generator starts late, and patches the kernel's code at a bad moment.
cpu_flags=,+rdrand
