# shellcheck shell=bash disable=SC2034
# The slow node is a dax device that is not yet online, as CXL memory is at boot.
nodes=("socket 768" "late 1536 0")
