#include "heat/sentinels.h"

#include <string.h>

/* So that the choice does not fall in step with a pattern in the tenant's addresses. */
static uint64_t scatter(uint64_t value)
{
    return value * UINT64_C(0x9e3779b97f4a7c15) >> 32;
}

static void keep_half(struct sentinels *sentinels)
{
    uint64_t *entries = sentinels->entries;

    sentinels->count /= 2;
    for (size_t i = 0; i < sentinels->count; i++)
        entries[i] = entries[2 * i + scatter(entries[2 * i]) % 2];
    memset(entries + sentinels->count, 0, sentinels->count * sizeof(*entries));
    sentinels->shift++;
}

void sentinels_take(struct sentinels *sentinels, uint64_t entry)
{
    uint64_t span;

    if (sentinels->count == MAX_SENTINELS)
        keep_half(sentinels);
    sentinels->entries[sentinels->count++] = entry;
    span = UINT64_C(1) << sentinels->shift;
    sentinels->next = (sentinels->pages + span - 1) / span * span + scatter(entry) % span;
}
