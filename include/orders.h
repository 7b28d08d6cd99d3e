/* All that the controller asks for. src/act/ carries it out, and so does the model. */
#pragma once

#include "jobs.h"
#include "readings.h"

/* What holds for one tenant until the next tick. Growth is from the tick's reading. */
struct guard {
    uint64_t wake_bytes;  /* raise an alarm after this much growth */
    uint64_t delay_bytes; /* hold its allocations back after this much, or UNLIMITED */
    uint64_t low_bytes;   /* its part of memory.low, in its cgroup and in each ancestor */
    uint64_t resident_us; /* a demotion this soon after promotion is thrash */
};

struct orders {
    /* New at every step. */
    unsigned job_count;
    struct job_order jobs[MAX_WORKERS];
    uint32_t cancelled;  /* a bit for each worker whose job should end soon */
    bool kernel_demotes; /* for as long as `hold_tiering` lasts */
    uint64_t next_tick_us;
    enum occasion next_occasion;
    uint64_t stale_us; /* from then on, whoever asks for the status gets a tick first */
    uint64_t chore_due_us[CHORE_COUNT];

    /* New at every tick that has the usage. */
    bool usage_is_wrong;             /* so read it from files from now on */
    struct mismatch mismatch;        /* the last that showed it */
    bool hold_tiering;               /* NUMA balancing off, and the kernel's demotion as above */
    uint64_t wake_bytes;             /* as in a guard, for the whole host; or UNLIMITED */
    uint64_t delay_until_us;         /* the lease on holding allocations back; 0 for none */
    uint32_t thrash_stride;          /* BPF remembers one promoted page in this many */
    uint8_t dscp;                    /* for swap traffic, if it is marked */
    struct guard guards[SLOT_COUNT]; /* by slot */
};
