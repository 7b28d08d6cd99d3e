#!/bin/bash
# The make targets of each release are still there. The guest test of this name checks the rest.
set -euo pipefail

# make lists its rules, and then fails for want of that target.
targets=$({ make -qp no-such-target 2>/dev/null || true; } | sed -n 's/^\.PHONY: //p' | tr ' ' '\n')
if grep -vxF "$targets" tests/released/*/make-targets; then
    echo 'These are no longer make targets' >&2
    exit 1
fi
