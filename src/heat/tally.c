#include "heat/tally.h"

#include <stdlib.h>

#include "take.h"

void tally_begin(struct tally *tally, const struct history *history, struct pass pass,
                 uint64_t seed)
{
    *tally = (struct tally){.pass = pass, .random = seed};
    for (enum page_size size = 0; size < PAGE_SIZES; size++) {
        steps_for_pass(&tally->steps[size], &history->changes, &pass, size);
        if (pass.window_us[size])
            steps_for_glimpse(&tally->glimpse_steps[size], &history->changes, &pass, size);
    }
}

bool tally_add_node(struct tally *tally, unsigned node)
{
    return (tally->nodes[node] = calloc(1, sizeof(struct node_heat)));
}

bool tally_fixed_page(struct tally *tally, struct history *history, struct sighting page)
{
    unsigned level =
        tally_step(tally, history, &tally->steps[page.size], page, history_get(history, page.pfn));

    tally->outcome.seen_bytes += page.bytes;
    tally->outcome.used_bytes += level > HEAT_IDLE || page.touched ? page.bytes : 0;
    if (page.tier == TIER_LOCAL && (tally->nodes[page.node] || tally_add_node(tally, page.node))) {
        tally->nodes[page.node]->fixed_bytes += page.bytes;
        tally->nodes[page.node]->fixed_hot_bytes += level >= HEAT_TOUCHED ? page.bytes : 0;
    }
    return page.touched;
}

void tally_release(struct tally *tally)
{
    for (int touched = 0; touched < 2; touched++) {
        frame_set_clear(&tally->shared[touched]);
        frame_set_clear(&tally->shared_glimpses[touched]);
    }
    for (unsigned node = 0; node < MAX_NODES; node++)
        free(TAKE_PTR(tally->nodes[node]));
}
