/* Finds a tenant's coldest or hottest pages, among those that are its own and can be moved. */
#pragma once

#include "act/job.h"
#include "heat/picker.h"
#include "heat/sources.h"

/* A process that has picks; or where the pid is 0, a file, whose inode is the `mm_id`. */
struct holder {
    pid_t pid;
    uint64_t mm_id;
    unsigned to_node; /* where a move takes them */
    bool is_cache;    /* a file, and not one of tmpfs */
};

enum search_purpose {
    SEARCH_TO_PROMOTE,    /* hot slow pages that are bound for the order's node */
    SEARCH_TO_FOLLOW,     /* hot private pages on other local nodes, of processes settled there */
    SEARCH_TO_DEMOTE,     /* cold pages on that node */
    SEARCH_TO_EVICT,      /* cold pages anywhere */
    SEARCH_TO_DROP_FILES, /* the same, in mapped files only */
};

struct search {
    struct pick *picks; /* by holder and address; pick.process indexes the holders */
    size_t count;
    struct holder *holders;
    size_t holder_count;
    struct haul haul;
    bool complete;         /* it has seen all of the tenant, or as much as it needed */
    bool cpuset_forbids;   /* a process may use no slow node */
    bool met_mbind;        /* a process has bound pages to the node */
    uint64_t mapped_bytes; /* all that it met on the nodes that pages may be taken from */
    uint64_t shared_bytes; /* cold enough to evict, but beyond MADV_PAGEOUT */
};

struct search search_pages(struct job *job, enum search_purpose purpose,
                           struct selection selection);

/* Has the next search for such pages start at an address of a holder. */
void search_resume_at(struct job *job, enum search_purpose purpose, const struct holder *holder,
                      uint64_t address);

void search_release(struct search *search);

/* Whether the holder's pid still names the address space that the picks were found in. */
bool search_holder_unchanged(struct job *job, const struct holder *holder);
