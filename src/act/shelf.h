/* Runs of page-table entries, put by with a note of some of their pages, to be read again later. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "bpf_shared.h"

/* A bit for each entry of a run. */
struct entry_bits {
    uint64_t words[TABLE_ENTRIES / 64];
};

static inline bool entry_bit(const struct entry_bits *bits, unsigned index)
{
    return bits->words[index / 64] >> index % 64 & 1;
}

/* What clears a page's accessed bit. */
enum clearer {
    CLEARER_ADVICE, /* MADV_COLD */
    CLEARER_BULK,   /* clear_refs, where advice would skip the page, or split it */
    CLEARER_MARKS,  /* BPF, which keeps the bit for unmapped cache */
    CLEARER_AGEING, /* the multi-gen LRU, in a tenant that has a KVM guest */
    CLEARER_NONE,   /* it is a guest's, and the kernel offers no way */
};

struct shelved_run {
    struct run run;
    struct entry_bits noted, tails, shared; /* tails go on with the folio before them */
    uint16_t entries;                       /* that are noted */
    int8_t home;                            /* as sweep_home() */
    uint8_t process;                        /* the user's own number for it */
    bool plain;                             /* advice may cover the pages between the noted ones */
    enum clearer clearer;
};

/* Zeroed, it is empty. */
struct shelf {
    struct shelved_run *runs;
    size_t count;
    uint64_t entries;
};

/* 32 GiB, in 4 MiB. */
#define SHELF_MOST_RUNS 16384

/* The last on the shelf, if it is that run. */
static inline struct shelved_run *shelf_last_if(const struct shelf *shelf, const struct run *run)
{
    struct shelved_run *last = shelf->count ? &shelf->runs[shelf->count - 1] : NULL;

    return last && last->run.source == run->source && last->run.address == run->address ? last
                                                                                        : NULL;
}

/* Adds a copy of a run, and returns that. NULL is ENOMEM. */
struct shelved_run *shelf_add(struct shelf *shelf, const struct shelved_run *run);

/* Notes a folio of `count` entries. */
void shelf_note(struct shelf *shelf, struct shelved_run *run, unsigned index, unsigned count,
                bool shared);

/* The length of the first noted folio from `*index` on, which is set to its start. 0 for none. */
unsigned shelf_next_folio(const struct shelved_run *run, unsigned *index);

void shelf_clear(struct shelf *shelf);
