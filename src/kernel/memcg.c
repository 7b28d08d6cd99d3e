#include "kernel/memcg.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>

#include "cleanup.h"
#include "kernel/file.h"
#include "kernel/parse.h"
#include "units.h"

static const char *const pressure_files[RESOURCE_COUNT] = {"memory.pressure", "io.pressure"};

int memcg_read_stat(int dir_fd, struct memcg_stat *ret_stat)
{
    AUTO_FREE char *text = NULL;
    uint64_t *bytes = ret_stat->bytes;
    int r = file_read(dir_fd, "memory.stat", &text);
    uint64_t cache, mapped, shared;

    if (r < 0)
        return r;
    cache = parse_field(text, "inactive_file") + parse_field(text, "active_file");
    mapped = parse_field(text, "file_mapped");
    shared = parse_field(text, "shmem");

    bytes[MEMCG_KERNEL] = parse_field(text, "kernel");
    bytes[MEMCG_SLAB] = parse_field(text, "slab_reclaimable");
    /* The kernel does not say how much of file_mapped is shared memory, which mostly is mapped. */
    bytes[MEMCG_TMPFS_MAPPED] = min_u64(shared, mapped);
    /* A locked file is mapped, but on neither of the lists of cache. */
    bytes[MEMCG_FILE_UNMAPPED] =
        min_u64(cache, sub_sat(parse_field(text, "file"), max_u64(shared, mapped)));
    bytes[MEMCG_FILE_MAPPED] = cache - bytes[MEMCG_FILE_UNMAPPED];
    bytes[MEMCG_FILE_ACTIVE] = parse_field(text, "active_file");
    bytes[MEMCG_TMPFS_UNMAPPED] = sub_sat(shared, mapped);
    bytes[MEMCG_DIRTY] = parse_field(text, "file_dirty");
    bytes[MEMCG_WRITEBACK] = parse_field(text, "file_writeback");
    bytes[MEMCG_SWAP_CACHED] = parse_field(text, "swapcached");
    bytes[MEMCG_SWAP_UNMAPPED] =
        sub_sat(parse_field(text, "inactive_anon") + parse_field(text, "active_anon"),
                parse_field(text, "anon") + shared);
    bytes[MEMCG_ZSWAP] = parse_field(text, "zswap");
    bytes[MEMCG_ZSWAPPED] = parse_field(text, "zswapped");
    return 0;
}

/* A file that is not there sets no limit. */
static uint64_t read_setting(int dir_fd, const char *name, uint64_t otherwise)
{
    uint64_t value;

    return file_read_u64(dir_fd, name, &value) < 0 ? otherwise : value;
}

struct cgroup_memory memcg_read_settings(int dir_fd, uint64_t id)
{
    struct cgroup_memory cgroup = {
        .id = id,
        .current = read_setting(dir_fd, "memory.current", 0),
        .swap = read_setting(dir_fd, "memory.swap.current", 0),
        .min = read_setting(dir_fd, "memory.min", 0),
        .low = read_setting(dir_fd, "memory.low", 0),
        .high = read_setting(dir_fd, "memory.high", UNLIMITED),
        .max = read_setting(dir_fd, "memory.max", UNLIMITED),
        .swap_high = read_setting(dir_fd, "memory.swap.high", UNLIMITED),
        .swap_max = read_setting(dir_fd, "memory.swap.max", UNLIMITED),
        .zswap_only = !read_setting(dir_fd, "memory.zswap.writeback", 1),
    };

    cgroup.zswap_barred = cgroup.zswap_only && !read_setting(dir_fd, "memory.zswap.max", UNLIMITED);
    return cgroup;
}

uint64_t memcg_read_swap_cache(int dir_fd, uint64_t ret_by_node[MAX_NODES])
{
    AUTO_FREE char *text = NULL;

    memset(ret_by_node, 0, MAX_NODES * sizeof(*ret_by_node));
    return file_read(dir_fd, "memory.numa_stat", &text) < 0
               ? 0
               : parse_add_by_node(text, "swapcached", ret_by_node);
}

int memcg_read_nodes(int dir_fd, uint64_t ret_bytes[MAX_NODES], uint64_t ret_file_bytes[MAX_NODES])
{
    AUTO_FREE char *text = NULL;
    int r = file_read(dir_fd, "memory.numa_stat", &text);

    if (r < 0)
        return r;
    memset(ret_file_bytes, 0, MAX_NODES * sizeof(*ret_file_bytes));
    parse_add_by_node(text, "inactive_file", ret_file_bytes);
    parse_add_by_node(text, "active_file", ret_file_bytes);
    memcpy(ret_bytes, ret_file_bytes, MAX_NODES * sizeof(*ret_bytes));
    parse_add_by_node(text, "inactive_anon", ret_bytes);
    parse_add_by_node(text, "active_anon", ret_bytes);
    parse_add_by_node(text, "unevictable", ret_bytes);
    return 0;
}

int memcg_read_stall(int dir_fd, enum resource resource, uint64_t *ret_us)
{
    AUTO_FREE char *text = NULL;
    int r = file_read(dir_fd, pressure_files[resource], &text);

    if (r < 0)
        return r;
    return parse_psi_total(text, ret_us) ? 0 : -EINVAL;
}

int memcg_open_trigger(int dir_fd, enum resource resource, uint64_t stall_us, uint64_t window_us)
{
    AUTO_CLOSE int fd = openat(dir_fd, pressure_files[resource], O_RDWR | O_NONBLOCK | O_CLOEXEC);
    char text[64];

    snprintf(text, sizeof(text), "some %" PRIu64 " %" PRIu64, stall_us, window_us);
    return fd < 0 || write(fd, text, strlen(text) + 1) < 0 ? -errno : TAKE_FD(fd);
}

bool memcg_can_spare_swap(int dir_fd)
{
    return file_write(dir_fd, "memory.reclaim", "0 swappiness=0") == 0;
}

void memcg_reclaim(int dir_fd, uint64_t bytes, enum reclaim_kind kind)
{
    /* The best first. A kernel refuses those that it does not know. */
    static const char *const options[][3] = {
        [RECLAIM_ANY] = {""},
        [RECLAIM_FILE] = {" swappiness=0", ""},
        [RECLAIM_ANONYMOUS] = {" swappiness=max", " swappiness=200", ""},
    };
    char text[48];

    for (const char *const *option = options[kind];; option++) {
        snprintf(text, sizeof(text), "%" PRIu64 "%s", bytes, *option);
        if (file_write(dir_fd, "memory.reclaim", text) != -EINVAL || !**option)
            return;
    }
}
