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
#define MOST_RETESTS 12 /* in the model, a lone huge page is proven within half as many */
/* Without rests, it ages after as long as this many. Unused pages are known 2/3 of the time. */
#define AGE_RESTS 3
#define MOST_CAUTION 4               /* which keeps the least rest within the longest */
#define MAX_PROBE_US (30 * SEC)      /* a judgement: however dear probes are, they get no rarer */
#define PROBE_BYTES (64 * MIB)       /* what a probe looks at: one read of the page tables... */
#define MAX_PROBE_STRIDE 64          /* ...but by judgement at least one table in this many */
#define HUGE_PROBE_BYTES (128 * MIB) /* where it glimpses huge pages, so that a dozen are hot */
/* Of scan_cpu. By default 0.6% and 0.4% of a CPU: half of the 2% that is aimed for. */
#define REST_PART (1.0 / 40)
#define PROBE_PART (1.0 / 64)
#define GUARDED_PROBE_PART (1.0 / 256) /* where sentinels do most of that work */
#define WATCH_PART (1.0 / 32)          /* 0.8%, in place of the first */
/* Where probes glimpse, they tell most of what samples would: 0.4% for those, and 1% for probes. */
#define BUSY_PART (1.0 / 64)
#define BUSY_PROBE_PART (1.0 / 25)
#define WATCHED_NOISE_PART 32 /* of its local memory; a judgement */
/*
 * Pages near the cut never stop changing places, for ever less gain. So the samples that follow
 * such moves are this part of the time since the tenant changed apart. A judgement.
 */
#define BACK_OFF_PART 6
#define MOST_PATIENCE_US (8 * SEC) /* a judgement: a change is still noticed within 15 s */
#define LIGHT_PART 8               /* of a tenant: the most that light use wakes in one patience */
#define TELLING_PATIENCES 6 /* in a window that is longer still, most pages at the cut show */

static uint64_t wait_for_cost(uint64_t cost_us, double cpu, uint64_t least, uint64_t most)
{
    return min_u64(max_u64(scale_u64(cost_us, 1 / cpu), least), most);
}

static uint64_t least_rest_us(const struct pace *pace)
{
    return MIN_REST_US << pace->caution;
}

void pace_add_costs(const struct pace *pace, struct pace_costs *costs)
{
    for (enum pass_kind kind = 0; kind < PASS_KINDS; kind++) {
        costs->us[kind] += pace->cost_us[kind];
        costs->tenants[kind] += pace->cost_us[kind] > 0;
    }
}

static uint64_t probe_wait_us(const struct pace *pace, uint64_t cost_us, double scan_cpu)
{
    uint64_t wait_us = wait_for_cost(
        cost_us, scan_cpu * (pace->busy ? BUSY_PROBE_PART : PROBE_PART), SEC, MAX_PROBE_US);

    /* By doubling, since pages that are in rare use wake a few sentinels in every rest. */
    if (pace->woken_sentinels > 2 * pace->probed_sentinels)
        return SEC;
    if (pace->busy || !pace->has_sentinels || wait_us < MAX_PROBE_US)
        return wait_us;
    return wait_for_cost(cost_us, scan_cpu * GUARDED_PROBE_PART, MAX_PROBE_US, UNLIMITED);
}

struct pace_waits pace_waits(const struct pace *pace, const struct pace_costs *costs,
                             double scan_cpu)
{
    uint64_t us[PASS_KINDS], sample_us = SAMPLE_US, watch_us;

    for (enum pass_kind kind = 0; kind < PASS_KINDS; kind++)
        us[kind] = min_u64(costs->us[kind], 2 * pace->cost_us[kind] * costs->tenants[kind]);
    watch_us = wait_for_cost(us[PASS_SAMPLE], scan_cpu * (pace->busy ? BUSY_PART : WATCH_PART),
                             SAMPLE_US, UNLIMITED);
    if (pace_is_patient(pace))
        sample_us = clamp_u64(pace->patience_us, SAMPLE_US, MOST_PATIENCE_US);
    else if (pace->sorting)
        sample_us = wait_for_cost(
            us[PASS_SAMPLE], scan_cpu * SORTING_PART,
            clamp_u64(pace->glimpse_us * GLIMPSES_A_SAMPLE, SORTING_SAMPLE_US, SAMPLE_US),
            SAMPLE_US);
    if (pace->watching && !pace->news_left && !pace->suspects && !pace->rested)
        sample_us =
            max_u64(sample_us, min_u64((pace->started_us - pace->changed_us) / BACK_OFF_PART,
                                       min_u64(watch_us, MIN_REST_US)));
    return (struct pace_waits){
        .rest_us = wait_for_cost(us[PASS_PRIME] + us[PASS_SAMPLE],
                                 scan_cpu * (pace->busy ? BUSY_PART : REST_PART),
                                 least_rest_us(pace), MAX_REST_US),
        .probe_us = probe_wait_us(pace, us[PASS_PROBE], scan_cpu),
        .watch_us = max_u64(watch_us, sample_us),
        .sample_us = sample_us,
    };
}

/* A tenant that is too dear to sample often enough may as well rest. */
static bool is_watched(const struct pace *pace, struct pace_waits waits)
{
    return pace->watching &&
           waits.watch_us <
               (pace->patience_us ? TELLING_PATIENCES * pace->patience_us : MIN_REST_US);
}

uint64_t pace_next(const struct pace *pace, struct pace_waits waits, bool has_slow_pages,
                   struct pass *ret_pass)
{
    uint64_t probe_at = max_u64(pace->started_us, pace->probed_us) + waits.probe_us, due_us;
    bool watched = is_watched(pace, waits), leads = pace->samples_left > 1 || watched;
    bool rests =
        !pace->samples_left && pace->started_us && (!pace->primed || (watched && !pace->rested));

    if (pace->primed) {
        *ret_pass = (struct pass){
            .kind = PASS_SAMPLE,
            .leads = leads,
            .spare_hottest = !leads || (pace->hottest_hold && pace->spared < MOST_SPARED),
            .age = pace->started_us >= pace->aged_us + AGE_RESTS * least_rest_us(pace),
        };
        due_us = pace->started_us + (rests ? waits.watch_us : waits.sample_us);
    } else {
        *ret_pass = (struct pass){
            .kind = PASS_PRIME,
            .leads = true,
            .first = !pace->started_us,
            .age = !pace->samples_left,
        };
        due_us = rests
                     ? pace->started_us + (pace->knows_unused ? waits.rest_us : least_rest_us(pace))
                     : pace->started_us + (pace->started_us ? SAMPLE_US : 0);
    }
    if (!rests || !has_slow_pages || probe_at >= due_us)
        return due_us;
    *ret_pass = (struct pass){.kind = PASS_PROBE};
    return probe_at;
}

unsigned pace_probe_stride(uint64_t footprint, const struct pass *pass)
{
    uint64_t bytes = pass->window_us[PAGE_HUGE] ? HUGE_PROBE_BYTES : PROBE_BYTES;

    /* Odd, so that it does not fall in step with a pattern in the tenant's addresses. */
    return (unsigned)min_u64(footprint / bytes, MAX_PROBE_STRIDE) | 1;
}

static uint64_t noise(const struct pace *pace)
{
    return max_u64(pace->footprint / 512, 128 * KIB);
}

/* Where the slow pages are all in light use, as many more wake as the window is longer. */
static bool is_news(const struct pace *pace, uint64_t woken, uint64_t usual, uint64_t started_us)
{
    uint64_t window_us = started_us - pace->started_us;
    uint64_t most = mul_div(pace->footprint / LIGHT_PART, max_u64(window_us, pace->patience_us),
                            pace->patience_us);

    if (pace->patience_us)
        usual =
            min_u64(max_u64(usual, mul_div(pace->last_woken, window_us, pace->sample_us)), most);
    return woken > 2 * usual + (pace->watching
                                    ? max_u64(pace->footprint / WATCHED_NOISE_PART / 2, noise(pace))
                                    : noise(pace));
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
    pace->probed_sentinels = pass.kind == PASS_PROBE ? pace->woken_sentinels : 0;
    if (pass.kind == PASS_PROBE) {
        pace->probed_us = started_us;
        pace->busy = pass_glimpses(&pass);
        if (is_news(pace, woken, pace->usual_at_rest, started_us)) {
            pace->usual_at_rest = woken;
            pace_alert(pace);
        }
        return;
    }
    if (pass.kind == PASS_PRIME) {
        news = pass.first || is_news(pace, woken, pace->usual_at_rest, started_us);
        if (!pass.first && !pace->samples_left)
            pace->usual_at_rest = woken;
    } else {
        /* Where some pages wake in every rest, one may in any sample, and it may be huge. */
        uint64_t stray = min_u64(pace->usual_at_rest / 2, HUGE_BYTES);

        news = is_news(pace, woken, max_u64(pace->usual_in_sample, stray), started_us);
        pace->sample_us = started_us - pace->started_us;
        pace->suspects = false;
        pace->usual_in_sample =
            pace->watching ? max_u64(woken, pace->usual_in_sample / 4 * 3) : woken;
        pace->last_woken = woken;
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
    if (pace->news_left || outcome->surprised || !pace->watching)
        pace->changed_us = started_us;
    if (pass.age || pass.first) {
        pace->knows_unused = !pass.first;
        pace->aged_us = started_us;
    }
    if (ages_blindly(&pass))
        pace->unused_sure_us = started_us + least_rest_us(pace);
    pace->moved_bytes = 0;
    pace->primed = pass.leads;
    pace->rested = pass.kind == PASS_PRIME;
    pace->glimpse_us = pass_longest_glimpse_us(&pass);
    pace->started_us = started_us;
}

int pace_unused_level(const struct pace *pace, const struct pass *under_way, uint64_t now_us)
{
    /* The part that a pass has been through is already as it will be afterwards. */
    bool changing = under_way && under_way->kind != PASS_PROBE;

    if (!changing && pace_is_ripe(pace, now_us))
        return HEAT_IDLE;
    if (now_us < pace->unused_sure_us || (changing && ages_blindly(under_way)))
        return HEAT_NONE;
    return HEAT_UNUSED;
}

bool pace_is_ripe(const struct pace *pace, uint64_t then_us)
{
    return then_us >= pace->started_us + least_rest_us(pace);
}

void pace_set_caution(struct pace *pace, unsigned caution, uint64_t now_us)
{
    bool rises = caution > pace->caution;

    pace->caution = (unsigned)min_u64(caution, MOST_CAUTION);
    if (rises)
        pace->unused_sure_us = now_us + least_rest_us(pace);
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
    if (pace->watching && pace->moved_bytes < local_bytes / WATCHED_NOISE_PART)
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

/* One odd sample must not put the next off for long, as nothing would correct it meanwhile. */
void pace_set_patience(struct pace *pace, uint64_t patience_us)
{
    pace->patience_us =
        pace->patience_us ? min_u64(patience_us, pace->patience_us * 3 / 2) : patience_us;
}

void pace_suspect(struct pace *pace)
{
    pace->primed = pace->suspects = true;
    pace->samples_left += !pace->samples_left;
}

void pace_retest(struct pace *pace)
{
    if (!pace->retests_left)
        return;
    pace->retests_left--;
    pace->hottest_hold = false;
    pace->primed = true;
    pace->samples_left = (unsigned)max_u64(pace->samples_left, 2);
}

void pace_hurry(struct pace *pace)
{
    pace->samples_left = BURST_SAMPLES;
}

void pace_alert(struct pace *pace)
{
    pace->samples_left = pace->news_left = BURST_SAMPLES;
    pace->retests_left = MOST_RETESTS;
}
