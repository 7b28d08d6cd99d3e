/*
 * When to scan a tenant. While its placement changes, it is sampled every second. Once that is
 * right, samples are rare, and cheap probes watch for slow pages coming into use.
 */
#pragma once

#include "pass.h"

/* A page that is not touched for this long is unused. It must outlast use every 10 s or so. */
#define MIN_REST_US (15 * SEC)
#define MAX_REST_US (300 * SEC) /* a judgement: however dear passes are, heat gets no older */

/* Zero to start. */
struct pace {
    unsigned samples_left; /* back to back, before it rests */
    unsigned news_left;    /* of those, that follow a change in the tenant */
    unsigned retests_left; /* see pace_retest() */
    bool primed;           /* a sample comes next */
    bool watching;         /* its samples go on, since its pages never all cool */
    bool sorting;          /* those pages have just changed */
    bool hottest_hold;     /* when last put to the test, the hottest pages were all touched */
    unsigned spared;       /* passes in a row that have left the hottest pages uncleared */
    uint64_t started_us;   /* of the last prime or sample */
    uint64_t glimpse_us;   /* its longest */
    uint64_t sample_us;    /* the window of the last sample */
    uint64_t patience_us;  /* see focus_patience_us() */
    uint64_t changed_us;   /* of the last pass that found the tenant changed */
    bool busy;             /* its last probe had glimpses */
    bool suspects;         /* see pace_suspect() */
    bool rested;           /* the last pass was a prime */
    uint64_t probed_us;
    bool has_sentinels;
    unsigned woken_sentinels, probed_sentinels; /* now, and at the last probe */
    unsigned caution;                           /* see pace_set_caution() */
    uint64_t aged_us;
    uint64_t unused_sure_us; /* until then, pages in use may be at HEAT_UNUSED */
    bool knows_unused;  /* it has been through a wait long enough to tell idle pages from unused */
    uint64_t footprint; /* when it last changed much */
    uint64_t moved_bytes; /* since the last prime or sample, and not yet enough to act on */

    /* How much of the slow tier wakes without that leading to any move. */
    uint64_t usual_at_rest, usual_in_sample;
    uint64_t last_woken; /* in the last sample */

    /* CPU time, by the last pass of each kind. */
    uint64_t cost_us[PASS_KINDS];
};

/* Whether its pages are in such light and steady use that samples gain nothing by being close. */
static inline bool pace_is_patient(const struct pace *pace)
{
    return pace->patience_us && !pace->news_left;
}

/* The waits that keep resting tenants within their part of the CPU budget. */
struct pace_waits {
    uint64_t rest_us;
    uint64_t probe_us;
    uint64_t watch_us;
    uint64_t sample_us;
};

/* The costs of all tenants' passes. Zero to start. */
struct pace_costs {
    uint64_t us[PASS_KINDS];
    uint64_t tenants[PASS_KINDS];
};

void pace_add_costs(const struct pace *pace, struct pace_costs *costs);

/* A cheap tenant waits as if all were like it, so a dear one cannot make it wait longer. */
struct pace_waits pace_waits(const struct pace *pace, const struct pace_costs *costs,
                             double scan_cpu);

/* Sets *ret_pass to the next pass and returns when it is due. */
uint64_t pace_next(const struct pace *pace, struct pace_waits waits, bool has_slow_pages,
                   struct pass *ret_pass);

/* A probe reads one page table in this many. */
unsigned pace_probe_stride(uint64_t footprint, const struct pass *pass);

/* A pass that began at `started_us` has ended. */
void pace_passed(struct pace *pace, struct pass pass, const struct pass_outcome *outcome,
                 uint64_t started_us);

/*
 * The level up to which a page with a clear accessed bit has long been unused, or HEAT_NONE.
 * `under_way` is NULL between passes.
 */
int pace_unused_level(const struct pace *pace, const struct pass *under_way, uint64_t now_us);

/* Whether by `then_us` every page that will count as unused before the next pass did so. */
bool pace_is_ripe(const struct pace *pace, uint64_t then_us);

/* From now on, a page is unused only after MIN_REST_US has been doubled this many times. */
void pace_set_caution(struct pace *pace, unsigned caution, uint64_t now_us);

/* Each of these starts sampling if the move, or the growth, is large for this tenant. */
void pace_moved(struct pace *pace, uint64_t bytes, bool has_huge_pages, uint64_t local_bytes);
void pace_resized(struct pace *pace, uint64_t footprint);

/* Asks for one sample soon, to check what the last pass seemed to show. */
void pace_suspect(struct pace *pace);

/* Asks for one more sample that tests the hottest pages too. Each change allows a few. */
void pace_retest(struct pace *pace);

/* Starts sampling, or keeps it going; the second, because the tenant has changed. */
void pace_hurry(struct pace *pace);
void pace_alert(struct pace *pace);

/* Takes focus_patience_us() after a sample. */
void pace_set_patience(struct pace *pace, uint64_t patience_us);
