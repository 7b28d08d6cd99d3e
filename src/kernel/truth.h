/* What the kernel itself says of one of this process's pages, with no BPF. It needs root. */
#pragma once

#include <stdint.h>

struct truth {
    uint64_t pfn;
    uint64_t first_pfn, pages; /* of its folio */
    uint64_t cgroup_id;
    uint64_t node;
};

/* Returns a negative errno where /proc does not tell, or the page is not in memory. */
int truth_of(const void *address, struct truth *ret);

/* Where the top level of this process's page tables begins, in bits of an address. */
unsigned truth_top_shift(void);
