/* Loads and attaches as many of the BPF programs as this kernel takes, a feature at a time. */
#pragma once

#include "feature.h"

struct tierd_bpf;

struct support {
    struct features features;
    struct feature_detail details[FEATURE_COUNT];
};

/* Does nothing for a feature that is off already. */
__attribute__((format(printf, 4, 5))) void support_note(struct support *support,
                                                        enum feature feature,
                                                        enum feature_state state,
                                                        const char *format, ...);

/* Turns off each feature that does not load. A negative errno where not even the maps do. */
int loader_load(struct support *support, struct tierd_bpf **ret_bpf);

/* Attaches the hooks of a feature that is on, or turns it off. */
void loader_attach(struct support *support, struct tierd_bpf *bpf, enum feature feature);
void loader_detach(struct tierd_bpf *bpf, enum feature feature);
