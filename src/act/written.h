/*
 * Pages that MADV_PAGEOUT has sent to a disk stay in memory, unmapped, until reclaim passes by; and
 * reclaim takes pages in use on its way. So they are mapped again, by reading a byte of each, and
 * then paged out a second time, which frees a clean page at once.
 */
#pragma once

#include "act/search.h"

/* For picks of a process that have just been paged out. Remembers and counts those that stay. */
uint64_t written_note(struct job *job, const struct holder *holder, const struct pick *picks,
                      size_t count);

struct written_outcome {
    uint64_t freed_bytes; /* that were paged out again */
    uint64_t gone_bytes;  /* that the tenant has taken back, or the kernel has freed */
};

/* Forgets all but those whose write is still under way. */
struct written_outcome written_free(struct job *job);

void written_forget(struct workspace *space);
