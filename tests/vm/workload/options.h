/* The workload's settings, given as KEY=VALUE at the start or with the `set` command. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum kind {
    KIND_SMALL,
    KIND_HUGE,
    KIND_SHARED,
    KIND_COW,
    KIND_LOCKED,
    KIND_FILE,
    KIND_SPARSE,
    KIND_HIGH,
    KIND_HUGETLB,
    KIND_PINNED,
    KIND_HELD,
    KIND_BOUND,
    KIND_READ,
    KIND_KVM,
    KIND_REDIS,
    KIND_MEMCACHED,
    KIND_COUNT,
};

/* Sizes are in bytes and times in seconds. options_help says what each means. */
struct options {
    enum kind kind;
    char path[108];
    uint64_t node, local, processes, threads, compressible, folio, lock_all, flushing;
    uint64_t leaderless, bound_thread;

    uint64_t size, grow_rate, burst;
    double burst_every;

    uint64_t hot, offset, stride, shift, warm, write;
    double zipf, skew, every, warm_every, passes;
};

extern const struct options default_options;
extern const char options_help[];

/* False if the key is unknown, the value is bad, or the key is fixed once running. */
bool options_set(struct options *options, const char *assignment, bool running);

/* A whole number with an optional K, M or G; or `all`, which is UNLIMITED. */
bool parse_size(const char *text, uint64_t *ret);
