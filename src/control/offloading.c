#include "control/offloading.h"

#include "arch.h"
#include "policy/offload.h"
#include "take.h"

/* What a step did not manage is not carried over, but what it overdid is. */
static void end_step(struct offloading *offload)
{
    if (offload->owed_bytes > 0)
        offload->owed_bytes = 0;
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
    offload->has_stepped =
        heat_is_known(&tenant->scan.profile) || !features_have(&host->features, FEATURE_HEAT);
    if (!tenant->gauges.has_psi) {
        offload->state = OFFLOAD_STATE_NO_PSI;
    } else if (TAKE(offload->triggered, false) || tenant->gauges.pressure >= settings->pressure) {
        offload->state = OFFLOAD_STATE_PRESSURE;
    } else {
        offload->state = allowed.state == OFFLOAD_STATE_ACTIVE && offload->found_nothing
                             ? OFFLOAD_STATE_NOTHING_COLD
                             : allowed.state;
        offload->step_bytes = offload->has_stepped ? allowed.bytes : 0;
        offload->owed_bytes += (int64_t)offload->step_bytes;
    }
}

void offloading_decide(struct swap_room *room, const struct host *host, struct tenant *tenant)
{
    if (!tenant_offloads(tenant) || !tenant->usage.has_memcg)
        tenant->offload = (struct offloading){.state = OFFLOAD_STATE_OFF};
    else if (tenant->gauges.measured_us == host->now_us)
        step(room, host, tenant);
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
    if (tried)
        offload->found_nothing = was_in_vain(attempt);
    /* The rest of this step is not to be had. */
    if (!waiting && attempt.got_bytes <= attempt.asked_bytes / 2)
        end_step(offload);
}
