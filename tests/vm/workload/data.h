/* The workload's data: numbered pages, in its own memory, a file, a KVM guest or a server. */
#pragma once

#include <sys/types.h>

#include "content.h"
#include "options.h"

#define MAX_REQUEST_PAGES 64

/* A function that finds wrong data, or cannot do its job, ends the program. */
struct data {
    uint64_t pages;
    uint64_t max_pages;
    size_t request_pages; /* how many accesses make one request */
    pid_t owner;          /* whose address space holds the pages; 0 for this process */

    /* Grows or shrinks to this many pages. */
    void (*resize)(struct data *data, uint64_t pages);
    /* Called once, when the first size is reached. */
    void (*seal)(struct data *data);
    /* Uses each page and checks a part of it. */
    void (*access)(struct data *data, const uint64_t *pages, size_t count, bool write);
    /* Checks every byte. */
    void (*verify)(struct data *data);
    void *(*address)(const struct data *data, uint64_t page);
    /* Where it is not NULL, addresses hold only from a call with true until one with false. */
    void (*show)(struct data *data, bool shown);
};

struct data *region_open(const struct options *options, struct content content);
struct data *store_open(const struct options *options, struct content content);
struct data *reader_open(const struct options *options, struct content content);
struct data *machine_open(const struct options *options, struct content content);
