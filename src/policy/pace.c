#include "policy/pace.h"

#include "arch.h"
#include "heat_profile.h"
#include "units.h"

#define SAMPLE_US SEC /* a judgement: three of them find a moved hot set well within 15 s */
/* While glimpses sort a busy tenant's pages: a tick or two apart, but within half of scan_cpu. */
#define SORTING_SAMPLE_US (375 * MSEC)
#define GLIMPSES_A_SAMPLE 5 /* or both would be of the same touches */
#define SORTING_PART (1.0 / 2)
#define BURST_SAMPLES 4 /* enough for a page to go from either end of the scale to the other */
#define MOST_SPARED (BURST_SAMPLES - 1) /* so that each burst tests the hottest pages once */
/* A page that is not touched for this long is unused. It must outlast use every 10 s or so. */
#define MIN_REST_US (15 * SEC)
#define AGE_US (3 * MIN_REST_US) /* without rests; unused pages are known 2/3 of the time */
/* Judgements: however dear passes are, heat gets no older, and probes no rarer. */
#define MAX_REST_US (300 * SEC)
#define MAX_PROBE_US (30 * SEC)
#define PROBE_BYTES (64 * MIB) /* what a probe looks at: one read of the page tables... */
#define MAX_PROBE_STRIDE 64    /* ...but by judgement at least one table in this many */
/* Of scan_cpu. By default 0.6% and 0.4% of a CPU: half of the 2% that is aimed for. */
#define REST_PART (1.0 / 40)
#define PROBE_PART (1.0 / 64)
#define WATCHED_MOVE_PART 32  /* of its local memory; a judgement */
#define WATCH_PART (1.0 / 20) /* 1.25% of a CPU, in place of both */

static uint64_t wait_for_cost(uint64_t cost_us, double cpu, uint64_t least, uint64_t most)
{
    return min_u64(max_u64(scale_u64(cost_us, 1 / cpu), least), most);
}

void pace_add_costs(const struct pace *pace, struct pace_costs *costs)
{
    for (enum pass_kind kind = 0; kind < PASS_KINDS; kind++) {
        costs->us[kind] += pace->cost_us[kind];
        costs->tenants[kind] += pace->cost_us[kind] > 0;
    }
}

struct pace_waits pace_waits(const struct pace *pace, const struct pace_costs *costs,
                             double scan_cpu)
{
    uint64_t us[PASS_KINDS];

    for (enum pass_kind kind = 0; kind < PASS_KINDS; kind++)
        us[kind] = min_u64(costs->us[kind], 2 * pace->cost_us[kind] * costs->tenants[kind]);
    return (struct pace_waits){
        .rest_us = wait_for_cost(us[PASS_PRIME] + us[PASS_SAMPLE], scan_cpu * REST_PART,
                                 MIN_REST_US, MAX_REST_US),
        .probe_us = wait_for_cost(us[PASS_PROBE], scan_cpu * PROBE_PART, SEC, MAX_PROBE_US),
        .watch_us = wait_for_cost(us[PASS_SAMPLE], scan_cpu * WATCH_PART, SAMPLE_US, UNLIMITED),
        .sample_us = pace->sorting ? wait_for_cost(us[PASS_SAMPLE], scan_cpu * SORTING_PART,
                                                   clamp_u64(pace->glimpse_us * GLIMPSES_A_SAMPLE,
                                                             SORTING_SAMPLE_US, SAMPLE_US),
                                                   SAMPLE_US)
                                   : SAMPLE_US,
    };
}

uint64_t pace_next(const struct pace *pace, struct pace_waits waits, bool has_slow_pages,
                   struct pass *ret_pass)
{
    uint64_t prime_at = pace->started_us + (pace->knows_unused ? waits.rest_us : MIN_REST_US);
    uint64_t probe_at = max_u64(pace->started_us, pace->probed_us) + waits.probe_us;
    /* A tenant that is too dear to sample more often than that may as well rest. */
    bool watch = pace->watching && waits.watch_us < MIN_REST_US;

    if (pace->primed) {
        bool leads = pace->samples_left > 1 || watch;

        *ret_pass = (struct pass){
            .kind = PASS_SAMPLE,
            .leads = leads,
            .spare_hottest = !leads || (pace->hottest_hold && pace->spared < MOST_SPARED),
            .age = pace->started_us >= pace->aged_us + AGE_US,
        };
        return pace->started_us + (watch && !pace->samples_left ? waits.watch_us : waits.sample_us);
    }
    if (pace->samples_left || !pace->started_us)
        prime_at = pace->started_us ? pace->started_us + SAMPLE_US : 0;
    if (has_slow_pages && probe_at < prime_at) {
        *ret_pass = (struct pass){.kind = PASS_PROBE};
        return probe_at;
    }
    *ret_pass = (struct pass){
        .kind = PASS_PRIME,
        .leads = true,
        .first = !pace->started_us,
        .age = !pace->samples_left,
    };
    return prime_at;
}

unsigned pace_probe_stride(uint64_t footprint)
{
    /* Odd, so that it does not fall in step with a pattern in the tenant's addresses. */
    return (unsigned)min_u64(footprint / PROBE_BYTES, MAX_PROBE_STRIDE) | 1;
}

static uint64_t noise(const struct pace *pace)
{
    return max_u64(pace->footprint / 512, 128 * KIB);
}

static bool is_news(const struct pace *pace, uint64_t woken, uint64_t usual)
{
    return woken > 2 * usual + noise(pace);
}

/* Without a rest before it, ageing takes pages that were in use seconds ago too. */
static bool ages_blindly(const struct pass *pass)
{
    return pass->age && pass->kind == PASS_SAMPLE;
}

void pace_passed(struct pace *pace, struct pass pass, const struct pass_outcome *outcome,
                 uint64_t started_us)
{
    uint64_t woken = outcome->woken_bytes;
    bool news;

    pace->cost_us[pass.kind] = outcome->cpu_us;
    if (pass.kind == PASS_PROBE) {
        pace->probed_us = started_us;
        if (is_news(pace, woken, pace->usual_at_rest)) {
            pace->usual_at_rest = woken;
            pace_alert(pace);
        }
        return;
    }
    if (pass.kind == PASS_PRIME) {
        news = pass.first || is_news(pace, woken, pace->usual_at_rest);
        if (!pass.first && !pace->samples_left)
            pace->usual_at_rest = woken;
    } else {
        news = is_news(pace, woken, pace->usual_in_sample);
        pace->usual_in_sample = woken;
        pace->samples_left -= pace->samples_left > 0;
        pace->news_left -= pace->news_left > 0;
        if (!pace->spared)
            pace->hottest_hold = outcome->cooled_bytes <= outcome->hottest_bytes / 100;
    }
    /* Pages that wake need room, so it matters at once which others have cooled. */
    if (woken > noise(pace) || pass.kind == PASS_PRIME)
        pace->hottest_hold = false;
    pace->spared = pass.spare_hottest ? pace->spared + 1 : 0;
    if (news)
        pace_alert(pace);
    if (pass.age || pass.first) {
        pace->knows_unused = !pass.first;
        pace->aged_us = started_us;
    }
    if (ages_blindly(&pass))
        pace->unused_sure_us = started_us + MIN_REST_US;
    pace->moved_bytes = 0;
    pace->primed = pass.leads;
    pace->glimpse_us = pass_longest_glimpse_us(&pass);
    pace->started_us = started_us;
}

int pace_unused_level(const struct pace *pace, const struct pass *under_way, uint64_t now_us)
{
    /* The part that a pass has been through is already as it will be afterwards. */
    bool changing = under_way && under_way->kind != PASS_PROBE;

    if (!changing && now_us >= pace->started_us + MIN_REST_US)
        return HEAT_IDLE;
    if (now_us < pace->unused_sure_us || (changing && ages_blindly(under_way)))
        return HEAT_NONE;
    return HEAT_UNUSED;
}

void pace_moved(struct pace *pace, uint64_t bytes, bool has_huge_pages, uint64_t local_bytes)
{
    /*
     * Each sample moves a share by a page or two. If that called for more samples, a host with many
     * small tenants would never come to rest.
     */
    pace->moved_bytes += bytes;
    if (pace->moved_bytes < noise(pace) || (has_huge_pages && pace->moved_bytes <= 2 * HUGE_BYTES))
        return;
    /* Pages near the cut of a watched tenant never stop changing places, and its samples go on. */
    if (pace->watching && pace->moved_bytes < local_bytes / WATCHED_MOVE_PART)
        return;
    pace->moved_bytes = 0;
    /* What woke was worth moving, so it is no measure of the usual. */
    pace->usual_at_rest = 0;
    pace_hurry(pace);
}

void pace_resized(struct pace *pace, uint64_t footprint)
{
    /* Memory that goes leaves the heat of the rest as true as it was. */
    pace->footprint = min_u64(pace->footprint, footprint);
    if (footprint - pace->footprint < max_u64(pace->footprint / 50, 2 * MIB))
        return;
    pace->footprint = footprint;
    pace_alert(pace);
}

void pace_hurry(struct pace *pace)
{
    pace->samples_left = BURST_SAMPLES;
}

void pace_alert(struct pace *pace)
{
    pace->samples_left = pace->news_left = BURST_SAMPLES;
}
