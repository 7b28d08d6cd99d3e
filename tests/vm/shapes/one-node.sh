# shellcheck shell=bash disable=SC2034
# An ordinary host with no slow tier.
nodes=("socket 1024")
