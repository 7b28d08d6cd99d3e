#include "heat/picker.h"

#include "array.h"

void picker_init(struct picker *picker, struct selection selection, enum preference preference)
{
    *picker = (struct picker){.selection = selection, .preference = preference};
    picker->open_ranks = selection.bytes ? picker_rank(picker, selection.limit) + 1 : 0;
}

void picker_release(struct picker *picker)
{
    for (unsigned rank = 0; rank < HEAT_LEVELS; rank++) {
        free(picker->ranks[rank].picks);
        picker->ranks[rank] = (struct pick_list){};
    }
}

bool picker_is_satisfied(const struct picker *picker)
{
    uint64_t bytes = 0;

    for (unsigned rank = 0; rank <= picker_rank(picker, picker->selection.good); rank++)
        bytes += picker->ranks[rank].bytes;
    return bytes >= picker->selection.bytes;
}

void picker_offer(struct picker *picker, struct pick pick)
{
    struct pick_list *list = &picker->ranks[picker_rank(picker, pick.level)];
    uint64_t bytes = 0;

    if (!picker_wants(picker, pick.level))
        return;
    if (pick.bytes > picker->selection.bytes + picker->selection.slack) {
        picker->passed_over = true;
        return;
    }
    if (!ARRAY_MAKE_ROOM(list->picks, list->count))
        return;
    list->picks[list->count++] = pick;
    list->bytes += pick.bytes;

    for (unsigned rank = 0; rank < picker->open_ranks; rank++)
        if ((bytes += picker->ranks[rank].bytes) >= picker->selection.bytes)
            picker->open_ranks = rank;
}

static int compare_picks(const void *left, const void *right)
{
    const struct pick *a = left, *b = right;

    if (a->process != b->process)
        return a->process < b->process ? -1 : 1;
    return (a->address > b->address) - (a->address < b->address);
}

struct pick *picker_take(struct picker *picker, size_t *ret_count, uint64_t *ret_bytes)
{
    const struct selection *selection = &picker->selection;
    size_t offered = 0, count = 0;
    struct pick *picks;
    uint64_t bytes = 0;

    for (unsigned rank = 0; rank < HEAT_LEVELS; rank++)
        offered += picker->ranks[rank].count;
    picks = offered ? calloc(offered, sizeof(*picks)) : NULL;

    for (unsigned rank = 0; picks && rank < HEAT_LEVELS; rank++) {
        const struct pick_list *list = &picker->ranks[rank];

        for (size_t i = 0; i < list->count && bytes < selection->bytes; i++) {
            if (bytes + list->picks[i].bytes > selection->bytes + selection->slack) {
                picker->passed_over = true;
                continue;
            }
            bytes += list->picks[i].bytes;
            picks[count++] = list->picks[i];
        }
    }
    if (picks)
        qsort(picks, count, sizeof(*picks), compare_picks);
    *ret_count = count;
    *ret_bytes = bytes;
    return picks;
}
