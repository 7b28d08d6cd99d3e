#include "act/shelf.h"

#include "array.h"

struct shelved_run *shelf_add(struct shelf *shelf, const struct shelved_run *run)
{
    if (!ARRAY_MAKE_ROOM(shelf->runs, shelf->count))
        return NULL;
    shelf->runs[shelf->count] = *run;
    shelf->entries += run->entries;
    return &shelf->runs[shelf->count++];
}

static void set_bit(struct entry_bits *bits, unsigned index, bool value)
{
    bits->words[index / 64] |= (uint64_t)value << index % 64;
}

void shelf_note(struct shelf *shelf, struct shelved_run *run, unsigned index, unsigned count,
                bool shared)
{
    set_bit(&run->shared, index, shared);
    for (unsigned i = 0; i < count; i++) {
        set_bit(&run->noted, index + i, true);
        set_bit(&run->tails, index + i, i > 0);
    }
    run->entries = (uint16_t)(run->entries + count);
    shelf->entries += count;
}

unsigned shelf_next_folio(const struct shelved_run *run, unsigned *index)
{
    unsigned end;

    while (*index < run->run.count && !entry_bit(&run->noted, *index))
        ++*index;
    if (*index >= run->run.count)
        return 0;
    for (end = *index + 1; end < run->run.count && entry_bit(&run->tails, end);)
        end++;
    return end - *index;
}

void shelf_clear(struct shelf *shelf)
{
    free(shelf->runs);
    *shelf = (struct shelf){};
}
