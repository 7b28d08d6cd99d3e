#include "control/audit.h"

/* Judgements. The kernel's own figures lag by up to 2 s, so the strikes outlast that. */
#define AUDIT_US (10 * SEC)
#define RETRY_US SEC
#define STRIKES 4
/* A judgement: pages that are being moved or reclaimed are on no list. */
#define SLACK_BYTES (8 * MIB)
#define SLACK_PART 16

bool audit_has_failed(const struct audit *audit)
{
    return audit->strikes >= STRIKES;
}

/* Every other check is of the whole host, beginning with the first. */
const struct tenant_reading *audit_ask(const struct audit *audit, const struct readings *readings)
{
    if (!readings->has_usage || !features_have(&readings->features, FEATURE_USAGE) ||
        audit_has_failed(audit) || readings->now_us < audit->due_us)
        return NULL;
    return readings->tenants[audit->turn % 2 ? audit->turn / 2 % readings->tenant_count : 0];
}

/* BPF does not sum a node that is in neither tier. */
static bool find_mismatch(const struct audit_reading *reading, const struct topology *topology,
                          struct mismatch *ret)
{
    FOR_EACH_NODE (node, topology->fast | topology->slow) {
        uint64_t least = min_u64(reading->before[node], reading->after[node]);
        uint64_t most = max_u64(reading->before[node], reading->after[node]);
        uint64_t slack = SLACK_BYTES + most / SLACK_PART + reading->lag_bytes;

        *ret = (struct mismatch){node, reading->counted[node], reading->after[node]};
        if (reading->counted[node] < sub_sat(least, slack))
            return true;
        /* A tenant may also hold pages from before its memory controller was last turned on. */
        if (reading->slot == OTHER_SLOT && reading->counted[node] > most + slack)
            return true;
    }
    return false;
}

void audit_update(struct audit *audit, const struct readings *readings)
{
    const struct audit_reading *reading = &readings->audit;

    if (!reading->asked)
        return;
    if (reading->answered && find_mismatch(reading, &readings->layout.topology, &audit->mismatch)) {
        audit->strikes++;
        audit->due_us = readings->now_us + RETRY_US;
        return;
    }
    audit->has_agreed |= reading->answered;
    audit->strikes = 0;
    audit->turn++;
    audit->due_us = readings->now_us + AUDIT_US;
}
