/* Judges what `tierctl doctor` has gathered. Nothing here reads the host. */
#pragma once

#include "kernel/loader.h"
#include "kernel/survey.h"
#include "kernel/topology.h"
#include "tierctl/census.h"

enum verdict {
    VERDICT_OK,
    VERDICT_SKIP, /* could not be checked */
    VERDICT_WARN, /* tierd runs, but does less than it could or than was meant */
    VERDICT_FAIL, /* tierd does not start, or cannot place pages */
    VERDICT_COUNT,
};

struct findings {
    FILE *out;
    unsigned counts[VERDICT_COUNT];
};

struct evidence {
    struct survey survey;
    const struct status *status; /* NULL where the daemon gave none */
    const char *daemon_error;
    const struct config *config; /* NULL where it was refused */
    const char *config_errors;
    const struct topology *topology; /* NULL where it could not be read */
    const char *topology_error;
    const struct census *census;              /* NULL without a configuration or a cgroup tree */
    const char *runtime_paths[RUNTIME_COUNT]; /* NULL for one that the host lacks */
};

/* Prints one line: the verdict, the subject, and its state with the remedy. */
__attribute__((format(printf, 4, 5))) void findings_add(struct findings *findings,
                                                        enum verdict verdict, const char *subject,
                                                        const char *format, ...);

/* What tenants could hold on `nodes`, were nothing else there. */
uint64_t findings_capacity(const struct survey *survey, uint32_t nodes);

void findings_judge(struct findings *findings, const struct evidence *evidence);

/* A line for each feature, after a trial of the BPF programs. */
void findings_judge_support(struct findings *findings, const struct support *support);
