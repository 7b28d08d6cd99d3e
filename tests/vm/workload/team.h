/* The threads and processes that make the accesses, at a steady pace. */
#pragma once

#include <stdatomic.h>

#include "data.h"
#include "latency.h"
#include "pattern.h"

/* In memory that all members share. Only the leader changes the options. */
struct team {
    struct data *data;
    struct options options;
    uint64_t steered_ns; /* when the options last changed */
    uint64_t size;
    atomic_uint_fast64_t ready;
    atomic_uint_fast64_t accesses;
};

struct member {
    struct team *team;
    uint64_t number; /* 0 is the leader, which also takes the commands */
    struct pattern pattern;
    struct latency latency;
    uint64_t last_turn_ns;
    uint64_t hot_serial, warm_serial;
    double hot_due, warm_due;
};

struct team *team_create(struct data *data, const struct options *options);

/* Starts every member but the leader, and returns once each has mapped all the data. */
void team_start(struct team *team);

/* Makes the accesses that have fallen due. Returns the milliseconds until the next turn. */
int member_take_turn(struct member *member);
