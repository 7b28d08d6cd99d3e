# shellcheck shell=bash disable=SC2034
# As large, with two vCPUs that really run at once.
. tests/vm/shapes/parallel.sh
nodes=("socket 6144" "slow 8192 0")
