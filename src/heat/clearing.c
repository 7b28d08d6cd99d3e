#include "heat/clearing.h"

#include "arch.h"
#include "units.h"

/* Judgements: clear_refs covers a whole process, so a few shared library pages are not worth it. */
#define STUBBORN_LEAST_BYTES (256 * KIB)
#define STUBBORN_PART 16
/* In a guest, clear_refs was up to ten times as cheap for a page. It takes over after 8 MiB. */
#define BULK_AFTER_ENTRIES 2048

void clearing_meet_run(struct clearing *clearing, unsigned entries, bool file, uint64_t table_bytes,
                       uint64_t bulk_limit)
{
    clearing->entries[file] += entries;
    /* Near enough: the last run had pages to clear, and this one is as long. */
    if (clearing->touched_bytes != clearing->touched_before)
        clearing->advised_entries += entries;
    clearing->touched_before = clearing->touched_bytes;
    clearing->in_bulk =
        clearing->advised_entries >= BULK_AFTER_ENTRIES && table_bytes * TABLE_ENTRIES < bulk_limit;
}

bool clearing_is_worth(const struct clearing *clearing, uint64_t bytes)
{
    return bytes >= max_u64(STUBBORN_LEAST_BYTES, clearing->touched_bytes / STUBBORN_PART);
}

bool clearing_is_due(const struct clearing *clearing, bool file)
{
    return clearing->in_bulk ? clearing->stubborn_bytes[file] > 0
                             : clearing_is_worth(clearing, clearing->stubborn_bytes[file]);
}

/* It holds the mmap lock for writing all through the process, and cannot be given a range. */
bool clearing_is_too_long(const struct clearing *clearing, bool anonymous, bool file,
                          uint64_t limit)
{
    return (anonymous * clearing->entries[false] + file * clearing->entries[true]) * PAGE_BYTES >
           limit;
}
