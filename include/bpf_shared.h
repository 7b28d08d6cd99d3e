/* The memory that BPF programs and the daemon share. */
#pragma once

#include <linux/types.h>

#include "arch.h"
#include "capacity.h"
#include "mover.h"

#define NO_SLOT 0xffff
#define MAX_TENANT_DEPTH 32

/* The memory controller's figures for a cgroup with all its descendants, in pages. */
struct memcg_pages {
    __u64 current, swap;
    __u64 min, high, max, swap_max;
};

/* One tenant. Counters are summed here, in the kernel, so that a lost event loses no count. */
struct slot {
    /* Set by each usage walk. */
    __u64 has_memcg;
    struct memcg_pages memcg;
    struct {
        __u64 pages;      /* on the node's LRU lists, without nested tenants */
        __u64 file_pages; /* those of them that are file cache */
    } node[MAX_NODES];

    __u64 promoted_pages[MOVER_COUNT];
    __u64 demoted_pages[MOVER_COUNT];
    __u64 thrash_pages;
    __u64 charged_pages;
    __u64 refaulted_pages;
    __u64 stalls, stall_ns;
    __u64 strict_delay_ns;

    /* Set by the daemon, as values of charged_pages; 0 for never. */
    __u64 wake_at;
    __u64 delay_at;
    __u32 resident_s; /* set by the daemon: a demotion this soon after promotion is thrash */
};

struct host_counters {
    __u64 charged_pages;
    __u64 wake_at;
    __u64 cgroup_changes;
    __u64 charge_wakeups;
    __u64 kswapd_wakeups;
    __u64 events_dropped;
    __u32 thrash_stride; /* set by the daemon; see promotions.h */
};

/* An event only wakes the loop; what happened is in the counters. */
enum event {
    EVENT_CGROUP,
    EVENT_CHARGE,
    EVENT_KSWAPD,
    EVENT_STALL,
};

enum run_flags {
    RUN_HUGE = 1,   /* one entry, which maps a huge page */
    RUN_LOCKED = 2, /* mlock */
    RUN_FILE = 4,   /* a file or shared memory */
};

/* Page-table entries that lie side by side in one table and one mapping. */
struct run {
    __u64 address;
    __u64 source;       /* the physical address of its first entry */
    __u32 policy_nodes; /* the nodes that mbind or set_mempolicy allow */
    __u16 first;        /* index into scratch.entries */
    __u16 count;
    __u32 flags;
};

enum page_flags {
    FRAME_SHARED = 1,    /* mapped more than once */
    FRAME_PINNED = 2,    /* held for DMA */
    FRAME_PROTECTED = 4, /* its cgroup is at or under memory.min */
    FRAME_EXCLUSIVE = 8, /* a large folio with one entry for each page, which advice keeps whole */
};

/* What the kernel knows of a page frame. */
struct frame {
    __u64 pfn;   /* in: any frame; out: the first of its folio */
    __u32 pages; /* in the folio */
    __u16 slot;  /* the tenant that it is charged to, or NO_SLOT */
    __u8 node;
    __u8 flags;
};

struct migration {
    __u64 from_pfn, to_pfn;
    __u64 pages;
};

/* The process under a walk. */
struct walked_task {
    __u64 mm_id;          /* never reused, and changed by exec; 0 if the process has no memory */
    __u64 tlb_generation; /* rises with each flush */
    __u64 table_bytes;    /* its page tables */
    __u32 cpu;
    __u32 allowed_nodes; /* cpuset.mems */
};

#define SCRATCH_RUNS 256
#define SCRATCH_ENTRIES 16384 /* 64 MiB of small pages, which bounds the hold on the mmap lock */
#define SCRATCH_FRAMES 1024
#define SCRATCH_MIGRATIONS 1024

/* One worker's requests and results. */
struct scratch {
    __u64 cursor; /* the address where the walk goes on */
    __u32 stride; /* read one table in this many... */
    __u32 phase;  /* ...starting with this one */
    __u32 steps_left;
    __u32 run_count;
    __u32 entry_count;
    __u32 migration_count;
    __u64 hugetlb_private_bytes, hugetlb_shared_bytes; /* mappings that the walk passed over */
    __u64 reclaimed_pages; /* what this worker's memory.reclaim demoted or evicted */
    __u64 moved_pages;     /* between tiers, by this worker */
    struct walked_task task;
    __u64 directory_tag; /* which gigabyte `directory` is a copy of, plus one */
    __u64 directory_source;
    __u64 directory[TABLE_ENTRIES];
    struct run runs[SCRATCH_RUNS];
    __u64 entries[SCRATCH_ENTRIES + TABLE_ENTRIES]; /* the last run may be a whole table */
    struct frame frames[SCRATCH_FRAMES];
    struct migration migrations[SCRATCH_MIGRATIONS];
};
