/* The memory that BPF programs and the daemon share. */
#pragma once

#include <linux/types.h>

#include "arch.h"
#include "capacity.h"
#include "constraints.h"
#include "mover.h"

#define NO_SLOT 0xffff
#define MAX_TENANT_DEPTH 32

#define CHARGE_STRIPES 64
#define CACHE_LINE_BYTES 64

/* Written on the kernel's charge path, so each has a cache line to itself. */
struct charges {
    __u64 pages;
    __u64 wake_at; /* set by the daemon, as a value of `pages`; 0 for never */
} __attribute__((aligned(CACHE_LINE_BYTES)));

/* One tenant. Counters are summed here, in the kernel, so that a lost event loses no count. */
struct slot {
    struct charges charges;

    /* Set by each usage walk. */
    __u64 has_memcg;
    struct cgroup_memory memcg;
    struct constraints constraints;
    struct {
        __u64 pages;      /* on the node's LRU lists, without nested tenants */
        __u64 file_pages; /* those of them that are file cache */
    } node[MAX_NODES];
    __u64 woken_sentinels;

    __u64 sentinels[MAX_SENTINELS]; /* set by each pass of a scan */

    __u64 promoted_pages[MOVER_COUNT];
    __u64 demoted_pages[MOVER_COUNT];
    __u64 thrash_pages;
    __u64 refaulted_pages;
    __u64 stalls, stall_ns;
    __u64 strict_delay_ns;

    __u64 delay_at;   /* set by the daemon, as a value of charges.pages; 0 for never */
    __u32 resident_s; /* set by the daemon: a demotion this soon after promotion is thrash */
};

struct host_counters {
    /* In place of its slot's. `other` can be most of the host, so its CPUs do not share one. */
    struct charges other_charges[CHARGE_STRIPES];
    __u64 wake_at; /* set by the daemon, as the root cgroup's usage in pages; 0 for never */
    __u64 cgroup_changes;
    __u64 charge_wakeups;
    __u64 kswapd_wakeups;
    __u64 events_dropped;
    __u32 thrash_stride; /* set by the daemon; see promotions.h */
};

/* Where the last run of the usage sum paused. Zero begins a sum. */
struct sum_position {
    __u64 css, serial;
    __u64 climbing; /* that cgroup and all below it have been visited */
};

/* How a run of the usage sum ends. */
enum sum_outcome {
    SUM_DONE,
    SUM_PAUSED,
    SUM_LOST, /* the cgroup that it had paused at is gone */
};

/* An event only wakes the loop; what happened is in the counters. */
enum event {
    EVENT_CGROUP,
    EVENT_CHARGE,
    EVENT_SHORTAGE, /* of a node: kswapd has woken, or an allocation has had to reclaim */
    EVENT_STALL,    /* at a cgroup's limit */
};

enum run_flags {
    RUN_HUGE = 1,     /* one entry, which maps a huge page */
    RUN_LOCKED = 2,   /* mlock */
    RUN_FILE = 4,     /* a file or shared memory */
    RUN_PLACED = 8,   /* under a memory policy */
    RUN_AGELESS = 16, /* the multi-gen LRU's ageing passes it by */
    RUN_CACHE =
        32, /* no table, but a file's cache: the address is an offset, the source an inode */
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
    FRAME_PROTECTED = 4, /* by a cgroup inside its tenant, or out of the scope; where that asks */
    FRAME_EXCLUSIVE = 8, /* a large folio with one entry for each page, which advice keeps whole */
    FRAME_MAPPED = 16,
    FRAME_YOUNG = 32,     /* in use, by the last ageing; only where the scratch asks */
    FRAME_BIT_TAKEN = 64, /* DAMON found its accessed bit set, and cleared it */
    FRAME_CACHE = 128,    /* it leaves memory with no swap */
    FRAME_NO_SWAP = 256,  /* a cgroup inside its tenant has no room there; as FRAME_PROTECTED */
    FRAME_BOUND = 512,    /* shared memory under MPOL_BIND */
    FRAME_HELD = 1024,    /* anonymous, with a reference that may keep it in place, or soon go */
    FRAME_IN_SWAP = 2048, /* anonymous, and has a place there; only then are the next two set */
    FRAME_UNDER_WRITE = 4096,
    FRAME_DIRTY = 8192,
};

/* What the kernel knows of a page frame. */
struct frame {
    __u64 pfn;   /* in: any frame; out: the first of its folio */
    __u32 pages; /* in the folio */
    __u16 slot;  /* the tenant that it is charged to, or NO_SLOT */
    __u8 node;
    __u16 flags;
    __u32 barred_nodes; /* by that policy, or by the cpuset of the cgroup that it is charged to */
};

struct migration {
    __u64 from_pfn, to_pfn;
    __u64 pages;
};

/* The process under a walk. */
struct walked_task {
    __u64 mm_id;       /* never reused, and changed by exec; 0 if the process has no memory */
    __u64 vdso;        /* the address of a mapping that cannot be locked, or 0 */
    __u64 table_bytes; /* its page tables */
    __u32 cpu;
    __u32 allowed_nodes; /* cpuset.mems, of all its threads */
    __u32 bound_nodes;   /* what set_mempolicy allows them all */
    __u32 has_policy;
    __u32 has_guest; /* whose use of its pages does not show in its tables */
};

/* A mapping of shared memory that has no name. */
struct segment {
    __u64 inode, start, end;
};

/* Files that are being read, and that their tenant's scans do not know of. */
#define FILE_NEWS 8192
#define FILE_NEWS_A_TENANT 1024 /* places that one can take, so that it crowds nobody out */

struct file_news {
    __u32 epoch; /* the daemon raises it when tenants change, or a scan forgets files */
    struct read_file {
        __u64 inode; /* its address in the kernel */
        __u64 slot;
    } files[FILE_NEWS];
};

static inline __u64 file_news_place(__u64 slot, __u64 hash)
{
    return (slot * (FILE_NEWS_A_TENANT + 1) + hash % FILE_NEWS_A_TENANT) % FILE_NEWS;
}

#define FILE_SLOT_SPANS 4 /* set in the first of 64 slots that all lie in one folio */

/* A table's worth of one file's cache. The worker zeroes it, and sets the first four. */
struct file_run {
    __u64 inode;
    __u64 index; /* of its first page */
    __u32 slot;
    __u32 take;       /* clears the marks, if they are that tenant's */
    __u64 next_index; /* where there may be more, or 0 */
    __u64 magic;      /* of the filesystem */
    __u64 marks[TABLE_ENTRIES / 64];
    __u64 slots[TABLE_ENTRIES]; /* of the kernel's xarray */
};

#define FILE_NAME_DEPTH 32
#define FILE_NAME_BYTES 256

struct file_name {
    __u64 number; /* of the inode */
    __u32 device;
    __u32 depth;                                  /* 0 where the name is not known */
    char parts[FILE_NAME_DEPTH][FILE_NAME_BYTES]; /* from the file up to the filesystem's root */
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
    __u32 asks_age, asks_cgroup, asks_limits;
    __u32 demoting_slot; /* plus one, while the worker has reclaim demote from it; else 0 */
    __u64 scope_id;      /* with the last of those: the only cgroup that may give pages, or 0 */
    __u64 cgroup_id;     /* of the last frame that was described, if it asks */
    __u64 hugetlb_private_bytes, hugetlb_shared_bytes; /* mappings that the walk passed over */
    __u64 reclaimed_pages; /* what this worker's memory.reclaim demoted or evicted */
    __u64 moved_pages;     /* between nodes, by this worker */
    struct walked_task task;
    struct segment segment; /* the largest that the walk met */
    __u64 directory_tag;    /* which gigabyte `directory` is a copy of, plus one */
    __u64 directory_source;
    __u64 directory[TABLE_ENTRIES];
    struct run runs[SCRATCH_RUNS];
    __u64 entries[SCRATCH_ENTRIES + TABLE_ENTRIES]; /* the last run may be a whole table */
    struct frame frames[SCRATCH_FRAMES];
    struct migration migrations[SCRATCH_MIGRATIONS];
    struct file_run file;
    struct file_name name;
};
