/* Reads the kernel's figures for the nodes and for each tenant. */
#include <errno.h>
#include <string.h>

#include "cleanup.h"
#include "nodes.h"
#include "report/report.h"
#include "text/text.h"
#include "tierd/daemon.h"
#include "tierd/log.h"

/* A node's tier can be set a moment after its memory appears, and CPUs come and go unannounced. */
#define LAYOUT_RECHECK_US (10 * SEC)
#define SWAP_RECHECK_US (5 * SEC)
/* PAGE_COUNTER_MAX: what a page counter holds for "max". */
#define NO_LIMIT_PAGES (INT64_MAX / PAGE_BYTES)

int sense_read_layout(const struct host_settings *host, struct layout **ret, const char **ret_why)
{
    AUTO_FREE struct layout *layout = calloc(1, sizeof(*layout));
    int r;

    *ret_why = "out of memory";
    if (!layout)
        return -ENOMEM;
    r = topology_read(host, &layout->topology, ret_why);
    if (r < 0)
        return r;
    r = host_read_nodes(layout->nodes);
    if (r < 0) {
        *ret_why = "cannot read /proc/zoneinfo; mount /proc in full";
        return r;
    }
    layout->references = 1;
    *ret = TAKE_PTR(layout);
    return 0;
}

void sense_drop_layout(struct layout *layout)
{
    if (layout && !--layout->references)
        free(layout);
}

static void describe_nodes(FILE *out, const struct layout *layout, const char *tier, uint32_t nodes)
{
    FOR_EACH_NODE (node, nodes)
        fprintf(out, "node %u is %s, %s; ", node, tier, SIZE_TEXT(layout->nodes[node].total_bytes));
}

static void log_tiers(const struct layout *layout)
{
    const struct topology *topology = &layout->topology;
    AUTO_FREE char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    if (!out)
        return;
    describe_nodes(out, layout, "local", topology->fast);
    describe_nodes(out, layout, "slow", topology->slow);
    if (topology->slow)
        fprintf(out, "source: %s", report_tier_source_name(topology->source));
    else
        fputs("there is no slow tier, so only offload and early eviction act", out);
    if (fclose(out) == 0)
        log_line(LOG_INFO, "%s", text);
}

void sense_adopt_layout(struct daemon *daemon, struct layout *layout)
{
    const struct topology *new = &layout->topology;
    struct layout *old = daemon->layout;

    if (!old || old->topology.fast != new->fast || old->topology.slow != new->slow) {
        log_tiers(layout);
        probes_set_nodes(daemon->probes, new->fast | new->slow, new->slow);
        daemon->settings_stale = true;
        FOR_EACH_TENANT (tenant, daemon)
            pace_hurry(&tenant->scan.pace);
    }
    sense_drop_layout(old);
    daemon->layout = layout;
    daemon->layout_us = host_now_us();
}

static void follow_layout(struct daemon *daemon)
{
    bool changed = daemon->now_us >= daemon->layout_us + LAYOUT_RECHECK_US;
    struct layout *layout;
    const char *why;

    for (unsigned node = 0; node < MAX_NODES; node++)
        changed |= daemon->nodes[node].total_bytes != daemon->layout->nodes[node].total_bytes;
    if (changed && sense_read_layout(&daemon->config->host, &layout, &why) == 0)
        sense_adopt_layout(daemon, layout);
}

static uint64_t limit_bytes(uint64_t pages)
{
    return pages >= NO_LIMIT_PAGES ? UNLIMITED : pages * PAGE_BYTES;
}

static void read_usage(struct tenant *tenant, const struct topology *topology)
{
    const volatile struct slot *slot = tenant->counters;
    struct usage *usage = &tenant->usage;
    struct memcg_stat stat = usage->stat;

    *usage = (struct usage){.stat = stat, .max = UNLIMITED, .limit = UNLIMITED};
    usage->has_memcg = slot->has_memcg;
    usage->charged_pages = slot->charged_pages;
    if (!usage->has_memcg)
        return;
    FOR_EACH_NODE (node, topology->fast | topology->slow) {
        usage->node[node] = slot->node[node].pages * PAGE_BYTES;
        usage->node_file[node] = slot->node[node].file_pages * PAGE_BYTES;
        usage->file += usage->node_file[node];
        *(topology->slow & node_bit(node) ? &usage->slow : &usage->local) += usage->node[node];
    }
    usage->memory = (struct tenant_memory){
        .current = slot->memcg.current * PAGE_BYTES,
        .min = limit_bytes(slot->memcg.min),
        .swap = slot->memcg.swap * PAGE_BYTES,
        .swap_max = limit_bytes(slot->memcg.swap_max),
    };
    usage->max = limit_bytes(slot->memcg.max);
    usage->limit = min_u64(usage->max, limit_bytes(slot->memcg.high));
}

static void count_in_parent(const struct tenant *tenant)
{
    struct usage *above = &tenant->parent->usage;

    above->nested_current += tenant->usage.memory.current;
    above->nested_swap += tenant->usage.memory.swap;
    for (unsigned figure = 0; figure < MEMCG_FIGURES; figure++)
        above->nested_stat.bytes[figure] += tenant->usage.stat.bytes[figure];
}

int sense_memory(struct daemon *daemon)
{
    int r = host_read_nodes(daemon->nodes);

    if (r == 0) {
        follow_layout(daemon);
        r = probes_sum_usage(daemon->probes);
    }
    journal_error(&daemon->told.sense_error, r, "read the usage of memory", "/proc/zoneinfo",
                  "nothing moves until that works");
    if (r != 0)
        return r;

    daemon->evicting = false;
    /* A parent's path sorts before its children's, so it is read first. */
    FOR_EACH_TENANT (tenant, daemon) {
        read_usage(tenant, &daemon->layout->topology);
        if (tenant->parent)
            count_in_parent(tenant);
        daemon->evicting |= tenant_offloads(tenant) || tenant->evict.early_bytes;
    }
    if (daemon->evicting || daemon->now_us >= daemon->swap_read_us + SWAP_RECHECK_US ||
        daemon->ticks == 1) {
        daemon->swap = host_read_swap();
        daemon->swap_read_us = daemon->now_us;
    }
    return 0;
}
