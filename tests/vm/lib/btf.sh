# shellcheck shell=bash
# Makes this kernel look like another to programs that load BPF, by editing its account of itself.

btf=/sys/kernel/btf/vmlinux

restore_btf() {
    ! mountpoint -q "$btf" || umount "$btf"
}
at_exit restore_btf

# rename_in_btf OLD=NEW...: no new name may be longer than its old one.
rename_in_btf() {
    local pair old new edits=() length
    restore_btf
    for pair; do
        old=${pair%=*} new=${pair#*=}
        for ((length = ${#new}; length < ${#old}; length++)); do new+='\x00'; done
        edits+=(-e "s/^$old\$/$new/")
    done
    LC_ALL=C sed -z "${edits[@]}" "$btf" >/tmp/btf
    ! cmp -s "$btf" /tmp/btf || fail "this kernel has none of: $*"
    mount --bind /tmp/btf "$btf"
}

# A condition: features_off_are FEATURE=STATE...
features_off_are() {
    status_says '.features | to_entries | map(select(.value != "on") | "\(.key)=\(.value)") | sort | join(" ")' \
        "$(xargs -n1 <<<"$*" | sort | xargs)"
}

# A condition: tiering_is NUMA_BALANCING DEMOTION.
tiering_is() {
    same 'the kernel has' "$(</proc/sys/kernel/numa_balancing) $(</sys/kernel/mm/numa/demotion_enabled)" "$*"
}
