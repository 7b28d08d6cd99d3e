/* Finds a tenant's coldest and hottest pages, among those that are its own and can be moved. */
#pragma once

#include "act/job.h"
#include "heat/picker.h"

/* A process that has picks. */
struct holder {
    pid_t pid;
    uint64_t mm_id;
    int slow_node; /* where its pages would be demoted to, or -1 */
};

struct picks {
    struct pick *list; /* by holder and address; pick.process indexes the holders */
    size_t count;
    uint64_t bytes;
    bool passed_over;
};

enum search_purpose {
    SEARCH_TO_MOVE,       /* cold pages on the order's node, and hot slow ones bound for it */
    SEARCH_TO_EVICT,      /* cold pages anywhere */
    SEARCH_TO_DROP_FILES, /* the same, in mapped files only */
};

struct search {
    struct picks cold, hot;
    struct holder *holders;
    size_t holder_count;
    bool complete;         /* it has seen all of the tenant, or as much as it needed */
    bool cpuset_forbids;   /* a process may use no slow node */
    bool met_mbind;        /* a process has bound pages to the node */
    uint64_t mapped_bytes; /* all that it met where cold pages may be taken from */
    uint64_t shared_bytes; /* cold enough to evict, but beyond MADV_PAGEOUT */
};

/* A selection of 0 bytes is not searched for. */
struct search search_pages(struct job *job, enum search_purpose purpose, struct selection cold,
                           struct selection hot);

void search_release(struct search *search);

/* Whether the holder's pid still names the address space that the picks were found in. */
bool search_holder_unchanged(struct job *job, const struct holder *holder);
