# shellcheck shell=bash disable=SC2034
# As two-tier, with a CPU that can run KVM guests.
nodes=("socket 768" "slow 1536 0")
cpu_flags=,+svm,+npt
