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

void tally_release(struct tally *tally)
{
    for (int touched = 0; touched < 2; touched++) {
        frame_set_clear(&tally->shared[touched]);
        frame_set_clear(&tally->shared_glimpses[touched]);
    }
    for (unsigned node = 0; node < MAX_NODES; node++)
        free(TAKE_PTR(tally->nodes[node]));
}
