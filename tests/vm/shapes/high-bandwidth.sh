# shellcheck shell=bash disable=SC2034
# The node with no CPU is faster than the socket's own memory.
nodes=("socket 768" "faster 512 0")
