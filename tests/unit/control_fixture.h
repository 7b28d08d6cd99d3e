/* The controller on literal readings: two sockets, each with a slow node, and a few tenants. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "config/config.h"
#include "config/keys.h"
#include "control/control.h"
#include "heat/tally.h"

#define RIG_TENANTS 4 /* with `other` */

struct rig {
    struct control *control;
    struct host_settings host;
    struct tenant_settings settings[RIG_TENANTS];
    struct tenant_reading tenants[RIG_TENANTS];
    struct tenant_status statuses[RIG_TENANTS];
    struct readings readings;
    struct questions questions;
    struct orders orders;
    struct status status;
    struct job_order running[MAX_WORKERS]; /* moves and evictions, until the test answers them */
    bool busy[MAX_WORKERS];
    uint64_t scanned_us[RIG_TENANTS]; /* last */
    uint64_t trespass_bytes;          /* that each scan finds */
};

static inline struct rig *rig_new(bool observe)
{
    struct rig *rig = calloc(1, sizeof(*rig));
    struct readings *readings = &rig->readings;

    rig->control = control_new(observe);
    rig->host = keys_host_defaults;
    for (unsigned slot = 0; slot < RIG_TENANTS; slot++) {
        rig->settings[slot] = config_tenant_defaults;
        rig->tenants[slot] = (struct tenant_reading){
            .slot = slot,
            .settings = &rig->settings[slot],
            .usage = {.has_memcg = true, .max = UNLIMITED},
        };
        readings->tenants[readings->tenant_count++] = readings->by_slot[slot] = &rig->tenants[slot];
    }
    for (unsigned node = 0; node < 4; node++) {
        readings->nodes[node] = (struct node_memory){TIB, .free_bytes = TIB / 2};
        for (unsigned to = 0; to < 4; to++)
            readings->layout.topology.distance[node][to] = node % 2 == to % 2 ? 10 : 20;
    }
    readings->layout.topology.fast = 0x3;
    readings->layout.topology.slow = 0xc;
    readings->settings = &rig->host;
    readings->has_usage = true;
    readings->now_us = 100 * SEC;
    return rig;
}

static inline void rig_free(struct rig *rig)
{
    control_free(rig->control);
    free(rig);
}

static inline void rig_hold(struct rig *rig, unsigned slot, unsigned node, uint64_t bytes)
{
    struct usage *usage = &rig->tenants[slot].usage;

    usage->node[node] = bytes;
    usage->local = usage->node[0] + usage->node[1];
    usage->slow = usage->node[2] + usage->node[3];
    usage->memory.current = usage->local + usage->slow;
    usage->memory.swap_max = UNLIMITED;
}

/* Puts a tenant under a limit, in place of any other. Its cgroup holds `current`. */
static inline void rig_limit(struct rig *rig, unsigned slot, enum kinship kin, uint64_t bytes,
                             uint64_t current)
{
    struct constraints all = {};

    constraints_add_limit(
        &all, &(struct cgroup_memory){kin + 1U, current, .high = bytes, .max = bytes}, kin);
    rig->tenants[slot].usage.limits[0] = all.limits[0];
}

/* Scans end at once, and find no heat. */
static inline void rig_step(struct rig *rig, enum occasion occasion)
{
    bool again = false;

    rig->readings.occasion = occasion;
    control_step(rig->control, &rig->readings, &rig->orders);
    rig->readings.alarms = (struct alarms){};
    for (const struct job_order *job = rig->orders.jobs;
         job < rig->orders.jobs + rig->orders.job_count; job++) {
        struct tally tally = {.pass = job->scan.pass};

        assert_false(rig->busy[job->worker]);
        rig->running[job->worker] = *job;
        rig->busy[job->worker] = job->kind != JOB_SCAN;
        if (job->kind != JOB_SCAN)
            continue;
        again = true;
        rig->scanned_us[job->slot] = rig->readings.now_us;
        control_done(rig->control,
                     &(struct result){
                         job->worker, .now_us = rig->readings.now_us,
                         .scan = {true, .tally = &tally, .trespass_bytes = rig->trespass_bytes}});
    }
    if (again)
        rig_step(rig, OCCASION_NEWS);
}

static inline void rig_tick(struct rig *rig, uint64_t after_us)
{
    struct readings *readings = &rig->readings;

    readings->now_us += after_us;
    control_ask(rig->control, readings, &rig->questions);
    if (rig->questions.swap)
        readings->swap_read_us = readings->now_us;
    for (size_t i = 0; i < readings->tenant_count; i++) {
        readings->tenants[i]->read_stat = rig->questions.tenants[i].stat;
        readings->tenants[i]->read_pressure = rig->questions.tenants[i].pressure;
        readings->tenants[i]->trigger_us = rig->questions.tenants[i].trigger_us;
    }
    rig_step(rig, OCCASION_TICK);
    control_describe(rig->control, readings, rig->statuses + 1, &rig->status);
}

/* The tenant's running job of this kind, or NULL. */
static inline const struct job_order *rig_job(const struct rig *rig, unsigned slot,
                                              enum job_kind kind)
{
    for (unsigned i = 0; i < MAX_WORKERS; i++)
        if (rig->busy[i] && rig->running[i].slot == slot && rig->running[i].kind == kind)
            return &rig->running[i];
    return NULL;
}

static inline void rig_answer(struct rig *rig, const struct job_order *job, struct result result)
{
    result.worker = job->worker;
    result.now_us = rig->readings.now_us;
    rig->busy[job->worker] = false;
    control_done(rig->control, &result);
}
