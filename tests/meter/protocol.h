/*
 * What the plugin in QEMU and the tool in the guest agree on. A command is an instruction that does
 * nothing on a real CPU, and takes effect before its program ends. The answer is a file in a folder
 * that both sides see.
 */
#pragma once

#include <stdint.h>

#define METER_PAGE_BITS 12

/* The command is the displacement of `nopl COMMAND(%rax)`. */
#define METER_OPCODE "\x0f\x1f\x80"

enum meter_command {
    METER_START = 0x4d455400, /* watch the loads and stores of user mode, and delay slow misses */
    METER_STOP,               /* run at full speed again */
    METER_RESET,              /* forget all counts, and count from now */
    METER_SAVE,               /* stop counting, and write the file */
};

/*
 * Pages are virtual, so that a count stays with its data when that moves to another frame. Address
 * space randomization keeps unrelated processes apart, and relatives share an address for what they
 * share.
 */
struct page_count {
    uint64_t page;
    uint32_t misses[2]; /* in the even slices of time, and in the odd ones */
    uint64_t slow_misses;
};

/* The file is this, and then the pages in order of address. */
struct counts_header {
    uint64_t pages;
    uint64_t lost_misses; /* on pages that the table had no room for */
};
