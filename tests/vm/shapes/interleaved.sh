# shellcheck shell=bash disable=SC2034
# Modules of the two nodes lie by turns in physical memory, so the nodes' spans overlap.
nodes=("socket 256" "cpuless 128 0")
dimms=("0 128" "1 256" "0 128" "1 256" "0 128" "1 256")
