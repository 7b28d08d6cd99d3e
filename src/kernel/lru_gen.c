#include "kernel/lru_gen.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>

#include "arch.h"
#include "cleanup.h"
#include "kernel/file.h"
#include "kernel/host.h"
#include "kernel/parse.h"
#include "nodes.h"
#include "units.h"

#define ENABLED_FILE "/sys/kernel/mm/lru_gen/enabled"
#define CONTROL_FILE "/sys/kernel/debug/lru_gen"
#define ENABLED_CORE 1
#define ENABLED_WALK 2 /* of page tables */
#define MOST_GENERATIONS 4
#define STRAY_PART 64       /* of a cgroup's pages, too few to matter; a judgement */
#define YOUNG_GENERATIONS 2 /* the kernel never evicts the newest two */
/* Values of swappiness. */
#define ANONYMOUS_ONLY 200
#define ANONYMOUS_TOO 60

static bool is_enabled(unsigned long parts)
{
    AUTO_FREE char *text = NULL;

    return file_read(AT_FDCWD, ENABLED_FILE, &text) == 0 &&
           (strtoul(text, NULL, 16) & parts) == parts;
}

static int age(uint64_t memcg_id, unsigned node, uint64_t max_seq, unsigned swappiness, bool forced)
{
    char command[128];

    snprintf(command, sizeof(command), "+ %" PRIu64 " %u %" PRIu64 " %u %d", memcg_id, node,
             max_seq, swappiness, forced);
    return file_write(AT_FDCWD, CONTROL_FILE, command);
}

/* Ages the lists once, then evicts from the old generations, the oldest first. */
static void reclaim_from(const struct lru_request *request, const struct lru_gen_entry *entry,
                         uint64_t pages)
{
    unsigned swappiness = request->anonymous ? ANONYMOUS_ONLY : 0;
    uint64_t max_seq = entry->max_seq;
    char command[128];

    /* With no forced scan, which would clear the accessed bits that heat is read from. */
    if (age(entry->memcg_id, request->node, max_seq, swappiness, false) == 0)
        max_seq++;
    snprintf(command, sizeof(command), "- %" PRIu64 " %u %" PRIu64 " %u %" PRIu64, entry->memcg_id,
             request->node, max_seq - YOUNG_GENERATIONS, swappiness, pages);
    file_write(AT_FDCWD, CONTROL_FILE, command);
}

/* The pages that the request could take from the next cgroup that has any; 0 after the last. */
static uint64_t next_candidate(const struct lru_request *request, const char **text,
                               struct lru_gen_entry *ret_entry)
{
    while (parse_lru_gen(text, request->node, ret_entry)) {
        uint64_t pages = request->anonymous ? ret_entry->anon_pages : ret_entry->file_pages;
        AUTO_FREE char *path = strndup(ret_entry->path, strcspn(ret_entry->path, "\n"));

        if (pages && path && request->includes(path, request->context))
            return pages;
    }
    return 0;
}

int lru_gen_reclaim(const struct lru_request *request)
{
    uint64_t wanted = (request->bytes + PAGE_BYTES - 1) / PAGE_BYTES, total = 0, removed = 0, pages;
    AUTO_FREE char *text = NULL;
    struct lru_gen_entry entry;
    int r = is_enabled(ENABLED_CORE) ? file_read(AT_FDCWD, CONTROL_FILE, &text) : -EOPNOTSUPP;

    if (r < 0)
        return r;
    for (const char *at = text; (pages = next_candidate(request, &at, &entry));)
        *(entry.memcg_id ? &total : &removed) += pages;
    if (removed > total)
        return -ESTALE;
    for (const char *at = text; (pages = next_candidate(request, &at, &entry));) {
        uint64_t part = mul_div(wanted, pages, total);

        if (part && entry.memcg_id)
            reclaim_from(request, &entry, part);
    }
    return 0;
}

/* An ageing that leaves anonymous pages out makes those of a fourth generation the youngest. */
static bool needs_opening(const struct lru_gen_entry *entry)
{
    return entry->youngest_anon_pages > entry->anon_pages / 2 &&
           (entry->max_seq - entry->min_seq + 1 < MOST_GENERATIONS ||
            entry->oldest_anon_pages <= entry->anon_pages / STRAY_PART);
}

int64_t lru_gen_age(const struct lru_ageing *ageing)
{
    AUTO_FREE char *text = NULL;
    struct lru_gen_entry entry;
    uint64_t longest_us = 0;
    int r = is_enabled(ENABLED_CORE | ENABLED_WALK) ? file_read(AT_FDCWD, CONTROL_FILE, &text)
                                                    : -EOPNOTSUPP;

    FOR_EACH_NODE (node, r < 0 ? 0 : ageing->nodes)
        for (const char *at = text; r == 0 && parse_lru_gen(&at, node, &entry);) {
            AUTO_FREE char *path = strndup(entry.path, strcspn(entry.path, "\n"));
            uint64_t began_us = host_now_us(), took_us;

            if (!(entry.anon_pages || entry.file_pages) || !entry.memcg_id || !path ||
                (ageing->only_opens && !needs_opening(&entry)) ||
                !ageing->includes(path, ageing->context))
                continue;
            r = age(entry.memcg_id, node, entry.max_seq, ageing->only_opens ? 0 : ANONYMOUS_TOO,
                    true);
            took_us = host_now_us() - began_us;
            longest_us = max_u64(longest_us, took_us);
            if (r == 0 && ageing->again_after_us) {
                usleep((unsigned)sub_sat(ageing->again_after_us, took_us));
                r = age(entry.memcg_id, node, entry.max_seq + 1, ANONYMOUS_TOO, true);
            }
        }
    return r < 0 ? r : (int64_t)longest_us;
}
