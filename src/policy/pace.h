/*
 * When to scan a tenant. While its placement changes, it is sampled every second. Once that is
 * right, samples are rare, and cheap probes watch for slow pages coming into use.
 */
#pragma once

#include "pass.h"

/* Zero to start. */
struct pace {
    unsigned samples_left; /* back to back, before it rests */
    bool primed;           /* the accessed bits were cleared for a sample */
    uint64_t started_us;   /* of the last prime or sample */
    uint64_t probed_us;
    uint64_t aged_us;
    uint64_t footprint; /* when it last changed much */

    /* How much of the slow tier wakes without that leading to any move. */
    uint64_t usual_at_rest, usual_in_sample;

    /* CPU time, by the last pass of each kind. */
    uint64_t cost_us[PASS_KINDS];
};

/* The waits that keep resting tenants within their part of the CPU budget. */
struct pace_waits {
    uint64_t rest_us;
    uint64_t probe_us;
};

/* Adds a tenant's costs to the host's, from which the waits follow. */
void pace_add_costs(const struct pace *pace, uint64_t cost_us[PASS_KINDS]);
struct pace_waits pace_waits(double scan_cpu, const uint64_t cost_us[PASS_KINDS]);

/* Sets *ret_pass to the next pass and returns when it is due. */
uint64_t pace_next(const struct pace *pace, struct pace_waits waits, bool has_slow_pages,
                   struct pass *ret_pass);

/* A pass that began at `started_us` has ended. */
void pace_passed(struct pace *pace, struct pass pass, const struct pass_outcome *outcome,
                 uint64_t started_us);

/* Each of these starts sampling if the move, or the growth, is large for this tenant. */
void pace_moved(struct pace *pace, uint64_t bytes);
void pace_resized(struct pace *pace, uint64_t footprint);

/* Starts sampling, or keeps it going. */
void pace_hurry(struct pace *pace);
