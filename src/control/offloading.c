#include "control/offloading.h"

#include <math.h>

#include "arch.h"
#include "policy/offload.h"
#include "take.h"

/* Judgements: so much of what it sent coming back shows that pages in use looked unused. */
#define RETURNED_PART 4
#define LEAST_SENT_BYTES (256 * KIB)
#define CAUTION_US (3600 * SEC)

/* What a step did not manage is not carried over, but what it overdid is. */
static void end_step(struct offloading *offload)
{
    if (offload->owed_bytes > 0)
        offload->owed_bytes = 0;
}

/*
 * Pressure stops the steps only once it has been felt. If that were all, a tenant with no cold
 * memory left would stall each time that they resume.
 */
static void learn_from_returns(struct tenant *tenant, uint64_t now_us)
{
    struct offloading *offload = &tenant->offload;
    struct pace *pace = &tenant->scan.pace;
    uint64_t refaulted = tenant->counters.refaulted;
    double fade = exp(-(double)(now_us - TAKE(offload->stepped_us, now_us)) / MIN_REST_US);

    offload->sent_bytes *= fade;
    offload->returned_bytes *= fade;
    refaulted -= TAKE(offload->refaulted_bytes, refaulted);
    if (offload->sent_bytes >= LEAST_SENT_BYTES)
        offload->returned_bytes += (double)refaulted;
    if (offload->state == OFFLOAD_STATE_PRESSURE && offload->sent_bytes >= LEAST_SENT_BYTES &&
        offload->returned_bytes >= offload->sent_bytes / RETURNED_PART) {
        pace_set_caution(pace, pace->caution + 1, now_us);
        offload->sent_bytes = offload->returned_bytes = 0;
        offload->caution_us = now_us;
    } else if (pace->caution && now_us >= offload->caution_us + CAUTION_US) {
        pace_set_caution(pace, pace->caution - 1, now_us);
        offload->caution_us = now_us;
    }
}

static void step(struct swap_room *room, const struct host *host, struct tenant *tenant)
{
    const struct offload_settings *settings = &tenant->settings.offload;
    struct offloading *offload = &tenant->offload;
    uint64_t current = sub_sat(tenant_staying_bytes(tenant), tenant->usage.nested_current);
    struct eviction allowed = swap_room_allow(
        room, host, tenant, offload_step(settings, current, tenant->gauges.pressure));

    end_step(offload);
    offload->step_bytes = 0;
    offload->has_stepped = heat_is_known(&tenant->scan.profile) || tenant->handover.since_us ||
                           !features_have(&host->features, FEATURE_HEAT);
    if (!tenant->gauges.has_psi) {
        offload->state = OFFLOAD_STATE_NO_PSI;
    } else if (TAKE(offload->triggered, false) || tenant->gauges.pressure >= settings->pressure) {
        offload->state = OFFLOAD_STATE_PRESSURE;
    } else {
        offload->state = allowed.state;
        if (allowed.state == OFFLOAD_STATE_ACTIVE && offload->found_nothing)
            offload->state =
                offload->swap_barred ? OFFLOAD_STATE_SWAP_MAX : OFFLOAD_STATE_NOTHING_COLD;
        offload->step_bytes = offload->has_stepped ? allowed.bytes : 0;
        offload->owed_bytes += (int64_t)offload->step_bytes;
    }
}

void offloading_decide(struct swap_room *room, const struct host *host, struct tenant *tenant)
{
    if (!tenant_offloads(tenant) || !tenant->usage.has_memcg) {
        tenant->offload = (struct offloading){.state = OFFLOAD_STATE_OFF};
        pace_set_caution(&tenant->scan.pace, 0, host->now_us);
    } else if (tenant->gauges.measured_us == host->now_us) {
        step(room, host, tenant);
        learn_from_returns(tenant, host->now_us);
    }
}

uint64_t offloading_wanted_bytes(const struct offloading *offload)
{
    return offload->owed_bytes >= (int64_t)PAGE_BYTES ? (uint64_t)offload->owed_bytes : 0;
}

void offloading_stalled(struct tenant *tenant)
{
    tenant->offload.triggered = true;
    tenant->offload.state = OFFLOAD_STATE_PRESSURE;
    end_step(&tenant->offload);
    if (tenant_runs(tenant, JOB_EVICT) && !tenant->early.bytes)
        tenant->turn.job->cancelled = true;
}

void offloading_conclude(struct offloading *offload, struct attempt attempt, bool tried,
                         bool waiting)
{
    if (offload->owed_bytes <= 0)
        return;
    offload->owed_bytes -= (int64_t)attempt.got_bytes;
    offload->sent_bytes += (double)attempt.got_bytes;
    if (tried)
        offload->found_nothing = was_in_vain(attempt);
    /* The rest of this step is not to be had. */
    if (!waiting && attempt.got_bytes <= attempt.asked_bytes / 2)
        end_step(offload);
}
