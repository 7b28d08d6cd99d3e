/* The model's moves: the real picker chooses, and the pages change node at once. */
#include <stdlib.h>

#include "heat/picker.h"
#include "model.h"

struct found {
    struct pick *picks;
    size_t count;
    uint64_t bytes;
    bool is_short; /* for another reason than the size of a page */
};

static struct found search(struct model *model, struct model_tenant *tenant,
                           struct selection selection, enum preference preference)
{
    uint8_t node = preference == PREFER_HOT ? MODEL_SLOW : MODEL_LOCAL;
    struct picker picker;
    struct found found;

    picker_init(&picker, selection, preference);
    for (size_t seen = 0; seen < tenant->count && !picker_is_satisfied(&picker); seen++) {
        size_t i = tenant->search_at++ % tenant->count;
        unsigned level;

        if (tenant->pages[i].node != node)
            continue;
        level = history_get(model->history, tenant->first_pfn + i);
        if (preference == PREFER_COLD)
            level = heat_for_demotion(level, model_touched(model, &tenant->pages[i]));
        picker_offer(&picker, (struct pick){.address = i,
                                            .bytes = (uint32_t)model->page_bytes,
                                            .level = (uint8_t)level});
    }
    found.picks = picker_take(&picker, &found.count, &found.bytes);
    found.is_short = !picker.passed_over && found.bytes < selection.bytes / 2;
    picker_release(&picker);
    return found;
}

static void move(struct model *model, struct model_tenant *tenant, struct found found, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct model_page *page = &tenant->pages[found.picks[i].address];
        bool up = page->node == MODEL_SLOW;

        tenant->node_bytes[page->node] -= model->page_bytes;
        model->used_bytes[page->node] -= model->page_bytes;
        page->node = up ? MODEL_LOCAL : MODEL_SLOW;
        tenant->node_bytes[page->node] += model->page_bytes;
        model->used_bytes[page->node] += model->page_bytes;
        *(up ? &tenant->promoted_bytes : &tenant->demoted_bytes) += model->page_bytes;
        profile_move(&tenant->profile, MODEL_LOCAL, up ? TIER_LOCAL : TIER_SLOW,
                     found.picks[i].level, model->page_bytes);
    }
    free(found.picks);
}

uint64_t model_carry_out(struct model *model, struct model_tenant *tenant,
                         const struct order *order)
{
    uint64_t promoted = tenant->promoted_bytes, demoted = tenant->demoted_bytes;
    struct found cold = search(model, tenant, order->demote, PREFER_COLD), hot;
    size_t pairs;

    move(model, tenant, cold, cold.count);
    hot = search(model, tenant, order->promote, PREFER_HOT);
    move(model, tenant, hot, hot.count);
    if (hot.is_short)
        profile_forget_slow(&tenant->profile, MODEL_LOCAL, order->promote.limit);

    cold = search(model, tenant, order->exchange_cold, PREFER_COLD);
    hot = search(model, tenant, order->exchange_hot, PREFER_HOT);
    pairs = min_u64(cold.count, hot.count);
    move(model, tenant, cold, pairs);
    move(model, tenant, hot, pairs);
    if (pairs * model->page_bytes < order->exchange_hot.bytes / 2)
        profile_distrust_slow(&tenant->profile);

    promoted = tenant->promoted_bytes - promoted;
    demoted = tenant->demoted_bytes - demoted;
    credit_spend(&tenant->credit, promoted);
    pace_moved(&tenant->pace, promoted + demoted, tenant->profile.has_huge_pages);
    return promoted + demoted;
}
