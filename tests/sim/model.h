/*
 * A modelled host with one local and one slow node, run by the real policy and heat code. The model
 * stands in for the kernel and the tenants: it keeps each page's tier and accessed bit.
 */
#pragma once

#include "heat/tally.h"
#include "plan.h"
#include "policy/credit.h"
#include "policy/pace.h"
#include "snapshot.h"

#define MODEL_LOCAL 0
#define MODEL_SLOW 1
#define MODEL_STEP_US (250 * MSEC)

struct model_page {
    float rate;         /* touches a second, at random moments */
    uint32_t looked_ms; /* when `touched` was last brought up to date */
    uint8_t node;
    bool touched;
};

struct model_tenant {
    struct tenant_settings settings;
    uint64_t node_bytes[MAX_NODES];
    uint64_t promoted_bytes, demoted_bytes;

    struct model_page *pages;
    size_t count, room;
    uint64_t first_pfn;

    struct heat_profile profile;
    struct tally tally;
    struct pace pace;
    struct credit credit;
    bool in_pass;
    uint64_t pass_started_us;
    size_t scan_at, search_at;
};

struct model {
    struct host_settings settings;
    uint64_t node_bytes[2];
    uint64_t page_bytes; /* what the model keeps apart; scans cost as if pages were 4 KiB */
    uint64_t now_us, seed;

    struct model_tenant *tenants;
    size_t count;
    struct history *history;
    struct tenant_snapshot *views;
    struct snapshot snapshot;
    struct plan plan;
    struct credit move_credit, scan_credit;
    size_t scan_turn;
    uint64_t used_bytes[2];
    uint64_t moved_bytes, scan_cpu_us;
};

/* Tenants start empty, with the default policy. Aborts if there is no memory. */
struct model *model_new(uint64_t local_bytes, uint64_t slow_bytes, uint64_t page_bytes,
                        size_t tenants, uint64_t seed);
void model_free(struct model *model);

/* Grows or shrinks a tenant. New pages are idle, and local while there is room. */
void model_resize(struct model *model, size_t index, uint64_t bytes);

/* Sets the rate of touches for a part of a tenant's memory. */
void model_use(struct model *model, size_t index, uint64_t offset, uint64_t bytes, double rate);

/* Takes a snapshot and plans, without acting. */
void model_plan(struct model *model);

void model_run(struct model *model, uint64_t duration_us);

/* The part of a tenant's touches that are local, over the most that its local memory could give. */
double model_locality(const struct model *model, size_t index);

/* For model.c: one step of scanning, and one order. */
void model_scan(struct model *model);
uint64_t model_carry_out(struct model *model, struct model_tenant *tenant,
                         const struct order *order);
bool model_touched(struct model *model, struct model_page *page);
