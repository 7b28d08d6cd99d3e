# shellcheck shell=bash disable=SC2034
# As parallel, with room for a Kubernetes control plane.
. tests/vm/shapes/parallel.sh
nodes=("socket 3072" "slow 2048 0")
