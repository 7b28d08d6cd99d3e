/* Status as JSON and as Prometheus text. Each result is the caller's to free; NULL is ENOMEM. */
#pragma once

#include "status.h"

char *report_json(const struct status *status);
char *report_prometheus(const struct status *status);

/* The control socket's answer to a command: success where `error` is NULL. */
char *report_reply(const char *error);

/* The keywords that JSON, metrics and the log use. */
const char *report_activity_name(enum activity activity);
const char *report_obstacle_name(enum obstacle obstacle);
const char *report_offload_state_name(enum offload_state state);
const char *report_tier_source_name(enum tier_source source);

/* A clause for people that gives the cause and, where there is one, the remedy. */
const char *report_obstacle_text(enum obstacle obstacle);
const char *report_offload_state_text(enum offload_state state);

/* What tierd does in an activity, and why. */
const char *report_activity_text(enum activity activity);

const char *report_swap_backend_name(enum swap_backend backend);
const char *report_mover_name(enum mover mover);
const char *report_unmovable_name(enum unmovable kind);

const char *report_feature_name(enum feature feature);

struct feature_notice {
    char text[4 * sizeof(struct feature_detail)];
};

/* For a feature that is off: what tierd does without it, `gap`, the cause, and any `detail`. */
struct feature_notice report_feature_off(const struct features *features, enum feature feature,
                                         const char *gap, const char *detail);

/*
 * The status in a form that is quick to read back, for tierctl. Unpacking returns -EBADMSG for any
 * other text, such as the status of a version with other fields. Free its result with
 * report_free(), which takes NULL.
 */
char *report_pack(const struct status *status);
int report_unpack(const char *packed, struct status **ret_status);
void report_free(struct status *status);
