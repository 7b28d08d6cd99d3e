#include "heat/shared.h"

#include "heat/glimpse.h"

/* A sighting as a set keeps it. Neighbours stay neighbours. */
union key {
    uint64_t word;
    struct {
        uint64_t pfn : 44, order : 6, size : 2, tier : 1, node : 5, is_fixed : 1,
            is_mapped_cache : 1, round : 4;
    };
};

/* Processes on different sockets would give a slow page different nodes, so the first decides. */
static uint64_t pack(struct tally *tally, struct sighting page)
{
    unsigned order = (unsigned)__builtin_ctzll(page.bytes / PAGE_BYTES);

    if (page.tier == TIER_SLOW && !tally->shared_home)
        tally->shared_home = page.node + 1;
    page.node = page.tier == TIER_SLOW ? tally->shared_home - 1 : page.node;
    return (union key){.pfn = page.pfn & ((UINT64_C(1) << 44) - 1),
                       .order = order & 63,
                       .size = page.size & 3,
                       .tier = page.tier & 1,
                       .node = page.node % MAX_NODES,
                       .is_fixed = page.is_fixed,
                       .is_mapped_cache = page.is_mapped_cache}
        .word;
}

static struct sighting unpack(uint64_t word, bool touched)
{
    union key key = {word};

    return (struct sighting){
        key.pfn,      PAGE_BYTES << key.order, key.size, key.node, key.tier, touched,
        key.is_fixed, key.is_mapped_cache};
}

bool shared_note_page(struct tally *tally, struct history *history, struct sighting page)
{
    struct frame_set *set = &tally->shared[page.touched];
    unsigned level = history_get(history, page.pfn);
    uint64_t key = pack(tally, page);

    /* Where there is no room, a page does not cool: it may be in use by way of another entry. */
    if (frame_set_add(set, &history->pool, key) && page.touched && !frame_set_has(set, key)) {
        tally->shared_overflows = true;
        tally_page(tally, history, page);
    }
    return page.touched && tally_clears(tally, level);
}

static uint64_t in_round(uint64_t word, unsigned round)
{
    union key key = {word};

    key.round = round & 15;
    key.is_mapped_cache = false; /* which a glimpse does not know */
    return key.word;
}

void shared_note_glimpse(struct tally *tally, struct history *history, struct sighting page,
                         unsigned round)
{
    tally->shared_rounds = (unsigned)max_u64(tally->shared_rounds, round + 1);
    frame_set_add(&tally->shared_glimpses[page.touched], &history->pool,
                  in_round(pack(tally, page), round));
}

static void count_round(struct tally *tally, struct history *history, unsigned round)
{
    const struct frame_set *glimpses = tally->shared_glimpses;
    struct glimpse glimpse = {};

    for (uint64_t cursor = 0, key; frame_set_next(&tally->shared[true], &cursor, &key);) {
        bool touched = frame_set_has(&glimpses[true], in_round(key, round));

        if (touched || frame_set_has(&glimpses[false], in_round(key, round)))
            glimpse_page(&glimpse, tally, history, unpack(key, touched));
    }
    glimpse_end(&glimpse, tally);
}

void shared_count(struct tally *tally, struct history *history)
{
    uint64_t cursor, key;

    for (cursor = 0;
         !tally->shared_overflows && frame_set_next(&tally->shared[false], &cursor, &key);)
        if (!frame_set_has(&tally->shared[true], key))
            tally_page(tally, history, unpack(key, false));
    for (cursor = 0; frame_set_next(&tally->shared[true], &cursor, &key);)
        tally_page(tally, history, unpack(key, true));
    for (unsigned round = 0; round < tally->shared_rounds; round++)
        count_round(tally, history, round);
}
