/* `make simulate`: the Equilibria paper's large server and its mixes, 2,000 tenants, and busy ones.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../support/median.h"
#include "../support/random.h"
#include "arch.h"
#include "cleanup.h"
#include "costs.h"
#include "kernel/file.h"
#include "kernel/host.h"
#include "model.h"
#include "offload.h"

#define LOCAL_BYTES (768 * GIB)
#define HOT_RATE 5.0 /* touches a second */
#define WARM_RATE 0.005
#define PATIENCE_US (3600 * SEC)
#define QUIET_US (300 * SEC)
#define MANY 2000
#define LOOK_US (5 * SEC)
#define BUSY_BYTES (240 * GIB)
#define BUSY_RATE 250e6 /* cache misses a second, of each tenant: 16 GB/s */

static struct model_costs costs;

/* The model's 2 MiB units stand for small pages, which cost the most to scan. */
static struct model *make_host(uint64_t local_bytes, size_t tenants, uint64_t seed)
{
    struct model *model = model_new(local_bytes, TIB - local_bytes, HUGE_BYTES, tenants, seed);

    model->costs = costs;
    model->huge = false;
    return model;
}

static struct amount bytes(uint64_t count)
{
    return (struct amount){.kind = AMOUNT_BYTES, .bytes = count};
}

static struct amount percent(double value)
{
    return (struct amount){.kind = AMOUNT_PERCENT, .fraction = value / 100};
}

/* The hot part comes last, so that it is what lands on the slow node. */
static void arrive(struct model *model, size_t tenant, uint64_t size, unsigned hot_percent)
{
    uint64_t hot = size / 100 * hot_percent;

    model_resize(model, tenant, size);
    model_use(model, tenant, 0, size, WARM_RATE);
    model_use(model, tenant, size - hot, hot, HOT_RATE);
}

/* Two instances fill the server, each 60% hot; protection 70% and bound 75%. */
static struct model *cache_mix(void)
{
    struct model *model = make_host(LOCAL_BYTES, 2, 1);

    for (size_t i = 0; i < 2; i++) {
        model->tenants[i].settings.lower_protection = percent(70);
        model->tenants[i].settings.upper_bound = percent(75);
        arrive(model, i, 490 * GIB, 60);
    }
    return model;
}

/* Three builds have used the free memory when a fourth starts; each is protected for 192 GiB. */
static struct model *ci_mix(void)
{
    struct model *model = make_host(LOCAL_BYTES, 4, 2);

    for (size_t i = 0; i < 4; i++)
        model->tenants[i].settings.lower_protection = bytes(192 * GIB);
    for (size_t i = 0; i < 3; i++)
        arrive(model, i, 250 * GIB, 50);
    model_run(model, QUIET_US);
    arrive(model, 3, 200 * GIB, 50);
    return model;
}

/* Five instances of two partitions, which differ in size and heat. */
static struct model *web_mix(void)
{
    struct model *model = make_host(LOCAL_BYTES, 5, 3);

    for (size_t i = 0; i < 5; i++) {
        model->tenants[i].settings.lower_protection = (struct amount){.kind = AMOUNT_AUTO};
        arrive(model, i, (i % 2 ? 210 : 180) * GIB, i % 2 ? 55 : 40);
    }
    return model;
}

/* Three steady caches, and an analytics job that starts its next run; each is bound to 192 GiB. */
static struct model *tao_spark_mix(void)
{
    struct model *model = make_host(LOCAL_BYTES, 4, 4);

    for (size_t i = 0; i < 4; i++)
        model->tenants[i].settings.upper_bound = bytes(192 * GIB);
    for (size_t i = 1; i < 4; i++)
        arrive(model, i, 250 * GIB, 60);
    model_run(model, 2 * QUIET_US);
    arrive(model, 0, 220 * GIB, 30);
    return model;
}

static struct model *many_mix(void)
{
    struct model *model = make_host(LOCAL_BYTES, MANY, 5);

    for (size_t i = 0; i < MANY; i++) {
        struct tenant_settings *settings = &model->tenants[i].settings;

        settings->lower_protection = bytes(random_below(&model->seed, 400) * MIB);
        settings->weight = 50 + (uint32_t)random_below(&model->seed, 200);
        arrive(model, i, (100 + random_below(&model->seed, 760)) * MIB,
               60 + (unsigned)random_below(&model->seed, 41));
    }
    return model;
}

/* 90% of accesses go to a scattered fifth; or else they follow Zipf's law. */
static void keep_busy(struct model *model, size_t tenant, bool zipf)
{
    uint64_t count = BUSY_BYTES / HUGE_BYTES;
    double rate = BUSY_RATE / (model->huge ? 1 : TABLE_ENTRIES), sum = 0;

    model_resize(model, tenant, BUSY_BYTES);
    for (uint64_t rank = 1; rank <= count; rank++)
        sum += pow((double)rank, -0.99);
    for (uint64_t rank = 0; rank < count; rank++) {
        double part = zipf ? pow((double)rank + 1, -0.99) / sum
                           : (rank < count / 5 ? 4.6 : 0.1) / (double)count;

        /* A prime, which shuffles. */
        model_use(model, tenant, rank * 2654435761 % count * HUGE_BYTES, HUGE_BYTES, rate * part);
    }
}

/* Four tenants that never rest, where only a quarter of memory is local. The first holds all that.
 */
static struct model *busy_mix(bool huge)
{
    struct model *model = make_host(TIB / 4, 4, 6);

    model->huge = huge;
    for (size_t i = 0; i < 4; i++) {
        model->tenants[i].settings.lower_protection = (struct amount){.kind = AMOUNT_AUTO};
        keep_busy(model, i, i % 2);
    }
    return model;
}

static struct model *busy_huge_mix(void)
{
    return busy_mix(true);
}

static struct model *busy_small_mix(void)
{
    return busy_mix(false);
}

static const struct mix {
    const char *name;
    struct model *(*make)(void);
} mixes[] = {
    {"Cache", cache_mix},
    {"CI", ci_mix},
    {"Web", web_mix},
    {"TaoBench and SparkBench", tao_spark_mix},
    {"Many", many_mix},
    {"Busy, huge pages", busy_huge_mix},
    {"Busy, small pages", busy_small_mix},
};

static bool holds_shares(const struct model *model)
{
    for (size_t i = 0; i < model->count; i++) {
        const struct tenant_status *status = &model->statuses[i];
        uint64_t local = model->tenants[i].node_bytes[MODEL_LOCAL];

        if (!status->heat_known || local + 2 * model->page_bytes < status->share_bytes / 100 * 98 ||
            local / 102 > status->upper_bound_bytes / 100)
            return false;
    }
    return true;
}

static double worst_locality(const struct model *model)
{
    double worst = 1;

    for (size_t i = 0; i < model->count; i++) {
        double locality = model_locality(model, i);

        worst = locality < worst ? locality : worst;
    }
    return worst;
}

/* The real time of a whole tick: the model's readings, the controller's step and the status. */
static uint64_t timed_tick_us(struct model *model)
{
    uint64_t start = host_thread_cpu_us();

    model_tick(model);
    return host_thread_cpu_us() - start;
}

/* Converged: each tenant has 98% of its share and 95% of its best locality, within its bound. */
static bool report(const char *name, struct model *model)
{
    uint64_t start = model->now_us, moved = model->moved_bytes, cpu = model->scan_cpu_us, took;
    uint64_t tick_us[PATIENCE_US / LOOK_US];
    size_t ticks = 0;
    bool converged = false;

    while (!converged && model->now_us - start < PATIENCE_US) {
        model_run(model, LOOK_US);
        tick_us[ticks++] = timed_tick_us(model);
        converged = holds_shares(model) && worst_locality(model) >= 0.95;
    }
    took = model->now_us - start;
    printf("| %s | %zu | %s%" PRIu64 " | %" PRIu64 " | %.1f |", name, model->count,
           converged ? "" : "over ", took / SEC, (model->moved_bytes - moved) / GIB,
           100.0 * (double)(model->scan_cpu_us - cpu) / (double)took);

    model_run(model, 2 * QUIET_US);
    moved = model->moved_bytes;
    cpu = model->scan_cpu_us;
    model_run(model, 2 * QUIET_US);
    printf(" %.3f | %.1f | %.2f | %.3f |\n", worst_locality(model),
           100.0 * (double)(model->scan_cpu_us - cpu) / (2 * QUIET_US),
           (double)(model->moved_bytes - moved) / MIB * SEC / (2 * QUIET_US),
           (double)median(tick_us, ticks) / MSEC);
    fflush(stdout);
    model_free(model);
    return converged;
}

static uint64_t resident_bytes(void)
{
    AUTO_FREE char *text = NULL;

    if (file_read(AT_FDCWD, "/proc/self/status", &text) < 0)
        abort();
    return parse_field(text, "RssAnon:") * KIB;
}

/* Not modelled: the growth of this process when every 4 KiB frame of a TiB gets a level. */
static void report_history(void)
{
    uint64_t before = resident_bytes();
    struct history *history = history_new();

    for (uint64_t pfn = 0; pfn < TIB / PAGE_BYTES; pfn++)
        history_set(history, pfn, (unsigned)(pfn % HEAT_LEVELS));
    printf("Heat history of 1 TiB of small pages: %.1f MiB\n\n",
           (double)(resident_bytes() - before) / MIB);
    history_free(history);
}

/* An argument picks the mixes whose names hold it, or `offload`. */
int main(int argc, char **argv)
{
    bool converged = true;

    report_history();
    costs = costs_measure();
    printf("Measured, in ns: to read and to clear an entry, %" PRIu64 " and %" PRIu64
           "; a huge one, %" PRIu64 " and %" PRIu64 "; to move 4 KiB, %" PRIu64 "\n\n",
           costs.read_ns[PAGE_SMALL], costs.clear_ns[PAGE_SMALL], costs.read_ns[PAGE_HUGE],
           costs.clear_ns[PAGE_HUGE], costs.move_ns);
    puts("| Mix | Tenants | Seconds to converge | GiB moved | Scan CPU %, converging "
         "| Placement / best, settled | Scan CPU %, settled | MiB/s moved, settled | Tick, ms |\n"
         "|---|--:|--:|--:|--:|--:|--:|--:|--:|");
    for (const struct mix *mix = mixes; mix < mixes + ARRAY_SIZE(mixes); mix++)
        if (argc < 2 || strstr(mix->name, argv[1]))
            converged &= report(mix->name, mix->make());
    putchar('\n');
    if (argc < 2 || strcmp(argv[1], "offload") == 0)
        converged &= report_offload(costs);
    return converged ? EXIT_SUCCESS : EXIT_FAILURE;
}
