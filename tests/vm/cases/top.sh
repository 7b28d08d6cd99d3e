#!/bin/bash
# tierctl top in a real terminal: bars, sorting, resizing, colour, and a daemon that restarts.
# packages: tmux
# quick-kernel: 6.18
. tests/vm/lib.sh

export LC_ALL=C.UTF-8
POLL=0.2

# shows PATTERN: the screen, with its lines joined by '~'.
shows() {
    screen=$(tmux capture-pane -p | tr '\n' '~')
    [[ $screen =~ $1 ]] || { seen=$screen && false; }
}

has_colour() {
    [[ $(tmux capture-pane -pe) == *$'\e[3'[1-7]m* ]]
}

make_tenant big lower_protection=16M upper_bound=32M
make_tenant alpha
start_workload big size=64M hot=8M
start_workload alpha size=8M
start_tierd

tmux new-session -d -x 120 -y 20 'tierctl top; echo "exit $?"; NO_COLOR=1 tierctl top'
wait_until "$SETTLE" shows '~big +#+\|#+=*\]=+ .* 16M +32M .*~alpha +#+ .*by local'
tmux capture-pane -p
check has_colour

tmux send-keys n
wait_until 10 shows '~alpha .*~big .*~\(other\) .*by name'
tmux send-keys r
wait_until 10 shows '~\(other\) .*~big .*~alpha .*reversed'

tmux resize-window -x 60 -y 7
wait_until 10 shows 'SLOW OFFLD  PSI%~\(other\) [^~]*~big [^~]*~1-2 of 3'
tmux send-keys Down
wait_until 10 shows '~big [^~]*~alpha [^~]*~2-3 of 3'
tmux resize-window -x 120 -y 20

stop_tierd
wait_until 10 shows 'tierd is not running'
start_tierd
wait_until 10 shows 'tierd enforcing'

tmux send-keys q
wait_until 10 shows '~big .*~alpha .*by local'
check not has_colour
check same 'before the second top' "$(tmux capture-pane -pa | head -n 1)" 'exit 0'
tmux kill-server
wait_until 10 not pgrep -x -r R,S,D tierctl

check not tierctl top 2>/tmp/error
check grep -q 'needs a terminal' /tmp/error
