#include "heat/picker.h"

#include "array.h"

static unsigned place_of(const struct picker *picker, unsigned rank)
{
    return picker->preference == PREFER_HOT ? HEAT_RANKS - 1 - rank : rank;
}

void picker_init(struct picker *picker, struct selection selection, enum preference preference)
{
    *picker = (struct picker){.selection = selection, .preference = preference};
    picker->open_places = selection.bytes ? HEAT_RANKS : 0;
    for (unsigned class = 0; class < HEAT_CLASSES; class ++)
        picker->places[class] =
            (uint8_t)(classes_have(&selection.classes, class)
                          ? place_of(picker, ranking_of(selection.ranking, class))
                          : HEAT_RANKS);
}

void picker_release(struct picker *picker)
{
    for (unsigned place = 0; place < HEAT_RANKS; place++) {
        free(picker->lists[place].picks);
        picker->lists[place] = (struct pick_list){};
    }
}

bool picker_is_satisfied(const struct picker *picker)
{
    return picker->open_places <= place_of(picker, picker->selection.good);
}

void picker_offer(struct picker *picker, struct pick pick)
{
    struct pick_list *list;

    if (!picker_wants(picker, pick.class))
        return;
    if (pick.bytes > picker->selection.bytes + picker->selection.slack) {
        picker->passed_over = true;
        return;
    }
    list = &picker->lists[picker->places[pick.class]];
    if (!ARRAY_MAKE_ROOM(list->picks, list->count))
        return;
    list->picks[list->count++] = pick;
    list->bytes += pick.bytes;
    picker->open_bytes += pick.bytes;
    while (picker->open_places && picker->open_bytes >= picker->selection.bytes)
        picker->open_bytes -= picker->lists[--picker->open_places].bytes;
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

    for (unsigned place = 0; place < HEAT_RANKS; place++)
        offered += picker->lists[place].count;
    picks = offered ? calloc(offered, sizeof(*picks)) : NULL;

    for (unsigned place = 0; picks && place < HEAT_RANKS; place++) {
        const struct pick_list *list = &picker->lists[place];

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
