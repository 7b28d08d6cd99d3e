/* The types that a key may have: how each is read into its field, and printed from it. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#define NOT_VALID "it is not valid"

struct type {
    /* Returns NULL, or why `text`, which it may change, is refused. */
    const char *(*parse)(char *text, void *field);
    void (*print)(const void *field, FILE *out);
    const char *expected; /* the remedy for a cause that gives none */
    bool is_path;         /* so # and ; are part of the value unless a blank comes first */
};

extern const struct type type_protection, type_bound, type_headroom;       /* struct amount */
extern const struct type type_percent, type_positive_percent;              /* double */
extern const struct type type_move_rate, type_write_budget, type_interval; /* uint64_t */
extern const struct type type_size;                                        /* uint64_t */
extern const struct type type_weight, type_nodes;                          /* uint32_t */
extern const struct type type_switch, type_priorities;                     /* bool */
extern const struct type type_offload, type_early_eviction;                /* their enums */
extern const struct type type_time_map, type_dscp, type_interface;         /* their arrays */
extern const struct type type_textfile;                                    /* char *, allocated */
extern const struct type type_swap_target; /* struct network_settings */

/* Prints a path so that it reads back the same, in quotes where it needs them. */
void type_print_path(const char *path, FILE *out);
