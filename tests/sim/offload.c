/* Offload to a disk at the default rates, which take too many hours for a guest. */
#include "offload.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "arch.h"
#include "config/config.h"
#include "config/keys.h"

#define TENANT_BYTES (100 * GIB)
#define HOT_BYTES (20 * GIB)  /* each page is touched five times a second */
#define WARM_BYTES (20 * GIB) /* once in 10 s on average, and often not for 15 s */
#define COLD_BYTES (TENANT_BYTES - HOT_BYTES - WARM_BYTES)
#define GOAL_BYTES (COLD_BYTES - 3 * GIB) /* 95% of them */
#define MINUTE_US (60 * SEC)
#define RUN_MINUTES 360

static struct model *make_host(struct model_costs costs, struct offload_settings settings)
{
    struct model *model = model_new(256 * GIB, 256 * GIB, HUGE_BYTES, 1, 7);

    model->costs = costs;
    model->huge = false;
    model->node_bytes[MODEL_SWAP] = 256 * GIB;
    model->tenants[0].settings.offload = settings;
    model_resize(model, 0, TENANT_BYTES);
    model_use(model, 0, 0, HOT_BYTES, 5);
    model_use(model, 0, HOT_BYTES, WARM_BYTES, 0.1);
    return model;
}

/* If every step were full, and took only cold pages. No offloader at these rates is faster. */
static double least_minutes(const struct offload_settings *settings)
{
    double steps = log(1 - (double)GOAL_BYTES / TENANT_BYTES) / log(1 - settings->ratio);

    return steps * (double)settings->interval_us / MINUTE_US;
}

static bool report(const char *name, struct model_costs costs, struct offload_settings settings)
{
    struct model *model = make_host(costs, settings);
    const struct model_tenant *tenant = &model->tenants[0];
    uint64_t worst_us = 0, read_back = 0;
    unsigned freed_at = 0;
    double pressure;

    for (unsigned minute = 1; minute <= RUN_MINUTES; minute++) {
        uint64_t stall_us = tenant->stall_us;

        model_run(model, MINUTE_US);
        worst_us = max_u64(worst_us, tenant->stall_us - stall_us);
        if (!freed_at && tenant->node_bytes[MODEL_SWAP] >= GOAL_BYTES) {
            freed_at = minute;
            read_back = tenant->reading.counters.refaulted;
        }
    }
    pressure = (double)tenant->stall_us / (RUN_MINUTES * MINUTE_US);
    printf("| %s | %u | %.0f | %" PRIu64 " | %.1f | %.3f | %.3f | %.1f |\n", name, freed_at,
           least_minutes(&settings), read_back / MIB, (double)tenant->node_bytes[MODEL_SWAP] / GIB,
           100 * pressure, 100.0 * (double)worst_us / MINUTE_US, 100 * settings.pressure);
    model_free(model);
    return freed_at && pressure <= settings.pressure;
}

bool report_offload(struct model_costs costs)
{
    struct offload_settings usual = config_tenant_defaults.offload;
    bool met;

    usual.profile = OFFLOAD_ON;
    puts("| `offload` | Minutes until 95% of the cold memory is freed | The least at this rate "
         "| MiB read back by then | GiB freed in 6 hours | Pressure, % | In the worst minute "
         "| Threshold |\n|---|--:|--:|--:|--:|--:|--:|--:|");
    met = report("`on`", costs, usual);
    return report("`aggressive`", costs, keys_aggressive_offload) && met;
}
