# shellcheck shell=bash
# At most one guest a core on the whole machine, first come first served: an emulated guest that
# shares a core misses its deadlines. Locks end with their process, so a killed run frees its place.

queue_folder=${TIERD_GUEST_QUEUE:-/tmp/tierd-guest-queue}

# take_slots COUNT: holds that many, or all that there are, until the calling shell exits.
take_slots() {
    local mask counter mine ticket slot number wanted=$(($1 < $(nproc) ? $1 : $(nproc)))
    mask=$(umask)
    umask 0
    mkdir -p "$queue_folder"

    exec {counter}>>"$queue_folder/counter"
    flock "$counter"
    ticket=$(($(<"$queue_folder/counter") + 1))
    echo "$ticket" >"$queue_folder/counter"
    exec {mine}>"$queue_folder/ticket.$ticket"
    flock "$mine"
    exec {counter}>&-

    # Only the head of the queue looks for a slot. The others wait for the one before them.
    flock "$queue_folder/ticket.$((ticket - 1))" rm -f "$queue_folder/ticket.$((ticket - 1))"
    for ((number = 0; wanted; number++)); do
        exec {slot}>"$queue_folder/slot.$((number % $(nproc)))"
        if flock -n "$slot"; then
            wanted=$((wanted - 1))
            continue
        fi
        exec {slot}>&-
        ((number != $(nproc))) || echo "Waiting for another guest to end" >&2
        ((number < $(nproc))) || sleep 0.2
    done
    exec {mine}>&-
    umask "$mask"
}
