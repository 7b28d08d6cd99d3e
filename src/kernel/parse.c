#include "kernel/parse.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#include "arch.h"
#include "units.h"

static const char *skip_blanks(const char *text)
{
    return text + strspn(text, " \t");
}

/* Moves *text past blanks and `word`, if that is what comes next. */
static bool take(const char **text, const char *word)
{
    const char *at = skip_blanks(*text);
    size_t length = strlen(word);

    if (strncmp(at, word, length) != 0)
        return false;
    *text = at + length;
    return true;
}

static bool take_number(const char *text, const char *word, uint64_t *ret_value)
{
    return take(&text, word) && parse_u64(&text, ret_value);
}

bool parse_u64(const char **text, uint64_t *ret_value)
{
    const char *at = skip_blanks(*text);
    uint64_t value = 0;

    if (*at < '0' || *at > '9')
        return false;
    for (; *at >= '0' && *at <= '9'; at++)
        if (__builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, *at - '0', &value))
            return false;
    *text = at;
    *ret_value = value;
    return true;
}

bool parse_setting(const char *text, uint64_t *ret_value)
{
    if (take(&text, "max"))
        *ret_value = UNLIMITED;
    else if (take(&text, "true"))
        *ret_value = 1;
    else if (take(&text, "false"))
        *ret_value = 0;
    else
        return parse_u64(&text, ret_value);
    return true;
}

const char *parse_next_line(const char *line)
{
    const char *end = strchr(line, '\n');

    return end && end[1] ? end + 1 : NULL;
}

uint64_t parse_field(const char *text, const char *key)
{
    uint64_t value;

    for (const char *line = text; line; line = parse_next_line(line))
        if (take_number(line, key, &value))
            return value;
    return 0;
}

uint64_t parse_add_by_node(const char *text, const char *key, uint64_t bytes[MAX_NODES])
{
    size_t length = strlen(key);
    uint64_t total = 0, node, value;

    while (text && (strncmp(text, key, length) != 0 || text[length] != ' '))
        text = parse_next_line(text);
    for (text = text ? text + length : ""; strncmp(text, " N", 2) == 0;) {
        text += 2;
        if (!parse_u64(&text, &node) || *text++ != '=' || !parse_u64(&text, &value))
            break;
        total = add_sat(total, value);
        if (node < MAX_NODES)
            bytes[node] = add_sat(bytes[node], value);
    }
    return total;
}

bool parse_range(const char **text, uint64_t *ret_first, uint64_t *ret_last)
{
    const char *at = *text;

    if (!parse_u64(&at, ret_first))
        return false;
    *ret_last = *ret_first;
    if (take(&at, "-") && (!parse_u64(&at, ret_last) || *ret_last < *ret_first))
        return false;
    take(&at, ",");
    *text = at;
    return true;
}

int parse_node_list(const char *text, uint32_t *ret_nodes)
{
    uint32_t nodes = 0;
    uint64_t first, last;

    while (parse_range(&text, &first, &last)) {
        if (last >= MAX_NODES)
            return -ERANGE;
        for (; first <= last; first++)
            nodes |= UINT32_C(1) << first;
    }
    if (*text && *text != '\n')
        return -EINVAL;
    *ret_nodes = nodes;
    return 0;
}

bool parse_psi_total(const char *text, uint64_t *ret_us)
{
    const char *total = strstr(text, "total=");

    return take(&text, "some") && total && take_number(total, "total=", ret_us);
}

struct zone {
    uint64_t node, free, boost, high, managed, spanned, start, protection, cache;
};

static void read_zone_line(const char *line, struct zone *zone)
{
    uint64_t value;

    /* Pages on a CPU's own list. Demoted ones go there first, and must show as room at once. */
    if (take_number(line, "count:", &value)) {
        zone->free = add_sat(zone->free, value);
    } else if (take(&line, "protection: (")) {
        while (parse_u64(&line, &value)) {
            zone->protection = max_u64(zone->protection, value);
            take(&line, ",");
        }
    } else {
        (void)(take_number(line, "pages free", &zone->free) ||
               take_number(line, "boost", &zone->boost) || take_number(line, "high", &zone->high) ||
               take_number(line, "managed", &zone->managed) ||
               take_number(line, "spanned", &zone->spanned) ||
               take_number(line, "start_pfn:", &zone->start) ||
               take_number(line, "nr_inactive_file", &zone->cache));
    }
}

static void add_pages(uint64_t *bytes, uint64_t pages)
{
    *bytes = add_sat(*bytes, mul_div(pages, PAGE_BYTES, 1));
}

static int add_zone(const struct zone *zone, struct node_memory nodes[MAX_NODES])
{
    /* A boost is short-lived, and following it would move pages for nothing. */
    uint64_t reserved = add_sat(sub_sat(zone->high, zone->boost), zone->protection);
    struct node_memory *node;

    if (zone->node >= MAX_NODES)
        return zone->managed ? -ERANGE : 0;
    node = &nodes[zone->node];
    add_pages(&node->cache_bytes, zone->cache);
    if (!zone->managed)
        return 0;
    add_pages(&node->total_bytes, zone->managed);
    add_pages(&node->free_bytes, zone->free);
    add_pages(&node->reserved_bytes, min_u64(reserved, zone->managed));
    if (node->span_count < NODE_SPANS)
        node->spans[node->span_count++] =
            (struct pfn_span){zone->start, add_sat(zone->start, zone->spanned)};
    return 0;
}

int parse_zoneinfo(const char *text, struct node_memory ret_nodes[MAX_NODES])
{
    struct zone zone = {};

    memset(ret_nodes, 0, MAX_NODES * sizeof(*ret_nodes));
    for (const char *line = text; line; line = parse_next_line(line)) {
        uint64_t node;

        if (!take_number(line, "Node", &node)) {
            read_zone_line(line, &zone);
            continue;
        }
        if (add_zone(&zone, ret_nodes) < 0)
            return -ERANGE;
        zone = (struct zone){.node = node};
    }
    return add_zone(&zone, ret_nodes);
}

static const char *skip_word(const char *text)
{
    text = skip_blanks(text);
    return text + strcspn(text, " \t\n");
}

void parse_swaps(const char *text, struct swap_devices *ret_devices)
{
    long best_priority = LONG_MIN;

    *ret_devices = (struct swap_devices){.next_zram = -1};
    for (const char *line = text; line; line = parse_next_line(line)) {
        const char *at = skip_word(skip_word(line));
        uint64_t size, used, magnitude, zram;
        bool negative, is_zram;
        long priority;

        if (!parse_u64(&at, &size) || !parse_u64(&at, &used))
            continue;
        negative = take(&at, "-");
        if (!parse_u64(&at, &magnitude) || magnitude > INT_MAX)
            continue;
        priority = negative ? -(long)magnitude : (long)magnitude;
        is_zram = take_number(line, "/dev/zram", &zram) && zram < 64;

        ret_devices->total_bytes = add_sat(ret_devices->total_bytes, mul_div(size, KIB, 1));
        ret_devices->used_bytes = add_sat(ret_devices->used_bytes, mul_div(used, KIB, 1));
        if (is_zram)
            ret_devices->zram_devices |= UINT64_C(1) << zram;
        if (used < size && priority > best_priority) {
            best_priority = priority;
            ret_devices->next_zram = is_zram ? (int)zram : -1;
        }
    }
}

static void read_generation(const char *line, struct lru_gen_entry *entry)
{
    uint64_t seq, age, anon, file;

    if (!parse_u64(&line, &seq) || !parse_u64(&line, &age) || !parse_u64(&line, &anon) ||
        !parse_u64(&line, &file))
        return;
    entry->min_seq = min_u64(entry->min_seq, seq);
    entry->max_seq = seq;
    entry->anon_pages = add_sat(entry->anon_pages, anon);
    entry->file_pages = add_sat(entry->file_pages, file);
    if (seq == entry->min_seq)
        entry->oldest_anon_pages = anon;
    entry->youngest_anon_pages = anon;
}

bool parse_lru_gen(const char **text, unsigned node, struct lru_gen_entry *ret_entry)
{
    const char *line = *text;
    uint64_t current = UINT64_MAX;

    *ret_entry = (struct lru_gen_entry){.min_seq = UINT64_MAX};
    if (!line || !take(&line, "memcg") || !parse_u64(&line, &ret_entry->memcg_id))
        return false;
    take(&line, "/");
    ret_entry->path = line;
    while ((line = parse_next_line(line)) && *line != 'm')
        if (!take_number(line, "node", &current) && current == node)
            read_generation(line, ret_entry);
    *text = line;
    return true;
}

/* Moves past so many fields of a line, and the space after each. NULL if it has fewer. */
static const char *skip_fields(const char *at, unsigned count)
{
    for (; at && count; count--) {
        at += strcspn(at, " \n");
        at = *at == ' ' ? at + 1 : NULL;
    }
    return at;
}

bool parse_mount(const char **text, struct mount_entry *ret_entry)
{
    while (*text) {
        const char *line = *text, *at = skip_fields(line, 2);
        uint64_t id, major, minor;

        *text = parse_next_line(*text);
        if (!at || !parse_u64(&line, &id) || !parse_u64(&at, &major) || *at++ != ':' ||
            !parse_u64(&at, &minor))
            continue;
        *ret_entry = (struct mount_entry){id, (uint32_t)(major << 20 | minor), skip_fields(at, 1),
                                          skip_fields(at, 2)};
        if (ret_entry->point)
            return true;
    }
    return false;
}

bool parse_mount_path(const char *path, char *ret_text, size_t size)
{
    for (; size && *path && *path != ' ' && *path != '\n'; size--) {
        bool escape = *path == '\\' && strspn(path + 1, "01234567") >= 3;

        *ret_text++ =
            (char)(escape ? (path[1] - '0') << 6 | (path[2] - '0') << 3 | (path[3] - '0') : *path);
        path += escape ? 4 : 1;
    }
    if (size)
        *ret_text = '\0';
    return size != 0;
}

bool parse_task_stat(const char *text, uint64_t *ret_ticks, uint64_t *ret_cpu)
{
    /* The name, which is field 2, may hold anything. */
    const char *name_end = strrchr(text, ')');
    const char *times = skip_fields(name_end, 14 - 2), *cpu = skip_fields(name_end, 39 - 2);
    uint64_t system;

    if (!cpu || !parse_u64(&times, ret_ticks) || !parse_u64(&times, &system))
        return false;
    *ret_ticks = add_sat(*ret_ticks, system);
    return parse_u64(&cpu, ret_cpu);
}

uint64_t parse_free_huge_pages(const char *text, unsigned node)
{
    uint64_t count = 0, number;

    for (const char *line = text; line; line = parse_next_line(line)) {
        const char *at = line;

        if (!take(&at, "Node") || !parse_u64(&at, &number) || number != node || !take(&at, ",") ||
            !take(&at, "zone"))
            continue;
        at += strspn(at, " ");
        at += strcspn(at, " \n");
        count = 0;
        for (unsigned order = 0; order < 2 * TABLE_BITS && parse_u64(&at, &number); order++)
            count = add_sat(count, order < TABLE_BITS
                                       ? 0
                                       : mul_div(number, UINT64_C(1) << (order - TABLE_BITS), 1));
    }
    return count;
}
