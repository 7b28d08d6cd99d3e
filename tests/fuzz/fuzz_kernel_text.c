/* The parsers of the kernel's files stay inside any text, and their loops end. */
#include "fuzz.h"
#include "kernel/parse.h"

static void walk_lru_gen(const char *text, unsigned node)
{
    const char *end = strchr(text, '\0'), *at = text, *before = text;
    struct lru_gen_entry entry;

    for (; parse_lru_gen(&at, node, &entry); before = at) {
        REQUIRE(before && (!at || (at > before && at <= end)));
        REQUIRE(entry.path >= text && entry.path <= end);
    }
}

static void walk_mounts(const char *text)
{
    struct mount_entry mount;
    char path[16];

    for (const char *at = text, *before = text; parse_mount(&at, &mount); before = at) {
        REQUIRE(before && (!at || at > before));
        REQUIRE(!parse_mount_path(mount.root, path, sizeof(path)) || strlen(path) < sizeof(path));
        REQUIRE(!parse_mount_path(mount.point, path, sizeof(path)) || strlen(path) < sizeof(path));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_FREE char *text = fuzz_string(data, size);
    struct node_memory nodes[MAX_NODES];
    struct swap_devices swaps;
    const char *at = text;
    uint64_t first, last;
    uint32_t mask;

    if (parse_u64(&at, &first))
        REQUIRE(at > text && first == strtoull(text, NULL, 10));
    for (at = text; parse_range(&at, &first, &last);)
        REQUIRE(first <= last);
    if (parse_zoneinfo(text, nodes) == 0)
        for (unsigned node = 0; node < MAX_NODES; node++)
            REQUIRE(nodes[node].span_count <= NODE_SPANS);
    walk_lru_gen(text, 0);
    walk_lru_gen(text, 1);
    walk_mounts(text);

    /* Any result is fair for these; the sanitizers are the judge. */
    parse_setting(text, &first);
    parse_field(text, "anon");
    parse_field(text, "MemFree:");
    parse_add_by_node(text, "anon", (uint64_t[MAX_NODES]){});
    parse_node_list(text, &mask);
    parse_psi_total(text, &first);
    parse_swaps(text, &swaps);
    parse_task_stat(text, &first, &last);
    return 0;
}
