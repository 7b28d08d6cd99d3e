#include "placement.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define QUERY_PAGES 512

struct placement placement_of_hot_set(struct data *data, const struct pattern *pattern,
                                      uint64_t local_nodes, uint64_t share_pages)
{
    struct placement placement = {.missing_pages = min_u64(share_pages, pattern->hot_pages)};
    void *addresses[QUERY_PAGES];
    int nodes[QUERY_PAGES];

    if (data->show)
        data->show(data, true);
    for (uint64_t first = 0; first < pattern->hot_pages; first += QUERY_PAGES) {
        uint64_t count = min_u64(QUERY_PAGES, pattern->hot_pages - first);

        for (uint64_t i = 0; i < count; i++)
            addresses[i] = data->address(data, pattern_hot_page(pattern, first + i));
        if (syscall(SYS_move_pages, data->owner, count, addresses, NULL, nodes, 0) < 0)
            err(1, "move_pages");
        for (uint64_t i = 0; i < count; i++) {
            if (nodes[i] < 0) {
                placement.absent_pages++;
            } else if (local_nodes >> nodes[i] & 1) {
                placement.local_pages++;
                /* Where all hot pages are equally hot, any of them will do. */
                if (placement.missing_pages && (!pattern->cumulative || first + i < share_pages))
                    placement.missing_pages--;
                if (pattern->cumulative)
                    placement.local_accesses +=
                        pattern_share(pattern, first + i + 1) - pattern_share(pattern, first + i);
            }
        }
    }
    if (data->show)
        data->show(data, false);
    if (!pattern->cumulative)
        placement.local_accesses = pattern_share(pattern, placement.local_pages);
    return placement;
}

static void read_text(const char *path, char *text, size_t size)
{
    int fd = open(path, O_RDONLY);
    ssize_t length = fd < 0 ? -1 : read(fd, text, size - 1);

    if (length < 0)
        err(1, "%s", path);
    text[length] = '\0';
    close(fd);
}

uint64_t cgroup_local_bytes(uint64_t local_nodes)
{
    char text[512], path[600], *at = text;
    uint64_t bytes = 0;

    read_text("/proc/self/cgroup", text, sizeof(text));
    text[strcspn(text, "\n")] = '\0';
    snprintf(path, sizeof(path), "/sys/fs/cgroup%s/memory.numa_stat", text + strlen("0::"));
    read_text(path, text, sizeof(text));

    /* The first two lines are "anon N0=1 N1=2" and the same for file. */
    for (int line = 0; line < 2; line++) {
        for (at += strcspn(at, " "); *at == ' ';) {
            unsigned long node = strtoul(at + strlen(" N"), &at, 10);
            uint64_t amount = strtoull(at + strlen("="), &at, 10);

            bytes += local_nodes >> node & 1 ? amount : 0;
        }
    }
    return bytes;
}
