/* Parsers for the kernel's text files. No I/O; any input is safe. */
#pragma once

#include "machine.h"

/* Skips blanks, reads a decimal number and moves *text past it. False if there is none. */
bool parse_u64(const char **text, uint64_t *ret_value);

/* A number, "max" (UNLIMITED), "true" or "false". */
bool parse_setting(const char *text, uint64_t *ret_value);

/* The start of the next line, or NULL after the last. */
const char *parse_next_line(const char *line);

/* The number after `key` on the line that starts with it (memory.stat, meminfo); 0 if absent. */
uint64_t parse_field(const char *text, const char *key);

/* Adds the figures of a line such as "anon N0=4096 N1=0" to `bytes`, and returns their sum. */
uint64_t parse_add_by_node(const char *text, const char *key, uint64_t bytes[MAX_NODES]);

/* Reads the next "5" or "0-2" of a list, and moves *text past it and its comma. */
bool parse_range(const char **text, uint64_t *ret_first, uint64_t *ret_last);

/* "0-2,5" as a bit for each node. Returns -ERANGE past MAX_NODES and -EINVAL for other text. */
int parse_node_list(const char *text, uint32_t *ret_nodes);

/* The `some` line's total, in microseconds, from a pressure file. */
bool parse_psi_total(const char *text, uint64_t *ret_us);

/* /proc/zoneinfo, summed by node. Returns -ERANGE if a node past MAX_NODES has memory. */
int parse_zoneinfo(const char *text, struct node_memory ret_nodes[MAX_NODES]);

struct swap_devices {
    uint64_t total_bytes;
    uint64_t used_bytes;
    int next_zram;         /* N where the next write goes to /dev/zramN, else -1 */
    uint64_t zram_devices; /* a bit for each zram device in use as swap */
};

/* /proc/swaps. */
void parse_swaps(const char *text, struct swap_devices *ret_devices);

struct lru_gen_entry {
    uint64_t memcg_id;
    const char *path; /* below the cgroup root; points into the text, and ends at a newline */
    uint64_t min_seq, max_seq;
    uint64_t anon_pages, file_pages;
    uint64_t oldest_anon_pages, youngest_anon_pages; /* in min_seq, and in max_seq */
};

/* Reads the next cgroup's figures for `node` from debugfs's lru_gen. False after the last. */
bool parse_lru_gen(const char **text, unsigned node, struct lru_gen_entry *ret_entry);

struct mount_entry {
    uint64_t id;
    uint32_t device; /* as the kernel keeps it: the major number above 20 bits of minor */
    /* Both point into the text, and end at a space. */
    const char *root;  /* the folder of the filesystem that is mounted */
    const char *point; /* where */
};

/* Reads the next line of a mountinfo file. False after the last. */
bool parse_mount(const char **text, struct mount_entry *ret_entry);

/* Copies such a path, with its escapes undone. False if it does not fit. */
bool parse_mount_path(const char *path, char *ret_text, size_t size);

/* From /proc/PID/task/TID/stat: the CPU time in ticks, and the CPU that it last ran on. */
bool parse_task_stat(const char *text, uint64_t *ret_ticks, uint64_t *ret_cpu);

/* From /proc/buddyinfo, in a node's last zone. The others may be kept for devices. */
uint64_t parse_free_huge_pages(const char *text, unsigned node);
