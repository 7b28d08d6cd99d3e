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
    bool is_unseen;   /* a file that no scan has been through */
};

enum search_purpose {
    SEARCH_TO_PROMOTE,    /* hot slow pages that are bound for the order's node */
    SEARCH_TO_RECALL,     /* slow pages whose cpuset or MPOL_BIND rules their node out */
    SEARCH_TO_FOLLOW,     /* hot private pages on other local nodes, of processes settled there */
    SEARCH_TO_DEMOTE,     /* cold pages on that node */
    SEARCH_TO_EVICT,      /* cold pages anywhere */
    SEARCH_TO_DROP_FILES, /* the same, if they need no swap */
};

struct search {
    struct pick *picks; /* by holder and address; pick.process indexes the holders */
    size_t count;
    struct holder *holders;
    size_t holder_count;
    struct haul haul;
    bool complete;       /* it has seen all of the tenant, or as much as it needed */
    bool cpuset_forbids; /* a process may use no slow node */
    bool met_mbind;      /* a process has bound pages to the node */
    bool swap_barred;    /* cold pages are of a cgroup that may not swap */
    uint64_t met_bytes;  /* all that it met on the nodes that pages may be taken from */
    struct unnamed {     /* cold enough to evict, but beyond MADV_PAGEOUT */
        uint64_t cache_bytes, anon_bytes[MAX_NODES];
        bool met_kept; /* pages that a cgroup inside the tenant keeps in memory */
    } unnamed;
};

struct search search_pages(struct job *job, enum search_purpose purpose,
                           struct selection selection);

/* Has the next search for such pages start at an address of a holder. */
void search_resume_at(struct job *job, enum search_purpose purpose, const struct holder *holder,
                      uint64_t address);

void search_release(struct search *search);

/* Whether the holder's pid still names the address space that the picks were found in. */
bool search_holder_unchanged(struct job *job, const struct holder *holder);
