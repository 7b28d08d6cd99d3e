#include "report/figures.h"

/* A figure whose JSON key is the name of its field in RECORD. */
#define FIELD(name, type) .key = #name, .offset = offsetof(RECORD, name), .kind = FIGURE_##type
#define RENAMED(json, name, type)                                                                  \
    .key = (json), .offset = offsetof(RECORD, name), .kind = FIGURE_##type
#define METRIC(name, text) .metric = (name), .help = (text)

#define RECORD struct amount
static const struct figure amount_figures[] = {
    {FIELD(kind, ENUM), .keywords = &amount_keywords},
    {FIELD(bytes, LIMIT)},
    {FIELD(fraction, DOUBLE)},
    {0},
};
#undef RECORD

#define RECORD struct offload_settings
static const struct figure offload_figures[] = {
    {FIELD(profile, ENUM), .keywords = &offload_profile_keywords},
    {FIELD(ratio, DOUBLE)},
    {FIELD(max_step, DOUBLE)},
    {FIELD(pressure, DOUBLE),
     METRIC("offload_pressure_threshold_ratio", "Pressure at which offload stops.")},
    {FIELD(interval_us, US)},
    {0},
};
#undef RECORD

#define RECORD struct tenant_settings
static const struct figure settings_figures[] = {
    {FIELD(lower_protection, OBJECT), .members = amount_figures},
    {FIELD(upper_bound, OBJECT), .members = amount_figures},
    {FIELD(weight, UNSIGNED), METRIC("weight", "Weight in sharing unprotected local memory.")},
    {FIELD(thrash_mitigation, BOOL)},
    {FIELD(strict_bound, BOOL)},
    {FIELD(early_eviction, ENUM), .keywords = &early_eviction_keywords},
    {FIELD(offload, OBJECT), .members = offload_figures},
    {0},
};
#undef RECORD

#define RECORD struct tenant_status
const struct figure tenant_figures[] = {
    {FIELD(cgroup, CGROUP)},
    {RENAMED("container", names.container, NAME),
     METRIC("info", "What its runtime calls it. A name that is not known is empty.")},
    {RENAMED("image", names.image, NAME)},
    {RENAMED("pod", names.pod, NAME)},
    {RENAMED("namespace", names.namespace, NAME)},
    {RENAMED("owner_uid", names.owner_uid, UNSIGNED)},
    {FIELD(policy, PATH), METRIC("policy_info", "The policy file that applies.")},
    {FIELD(policy_line, UNSIGNED)},
    {FIELD(settings, OBJECT), .members = settings_figures},

    {FIELD(local_bytes, U64), METRIC("local_bytes", "Memory on the local tier.")},
    {FIELD(slow_bytes, U64), METRIC("slow_bytes", "Memory on the slow tier.")},
    {FIELD(offloaded_bytes, U64), METRIC("offloaded_bytes", "Memory in swap, and dropped cache.")},
    {FIELD(saved_bytes, U64), METRIC("saved_bytes", "Offloaded memory less its compressed copy.")},
    {FIELD(unmovable_bytes, PARTS), .keywords = &unmovable_keywords,
     METRIC("unmovable_bytes", "Memory that cannot be moved.")},

    {FIELD(lower_protection_bytes, U64),
     METRIC("lower_protection_bytes", "Lower protection in force.")},
    {FIELD(upper_bound_bytes, LIMIT), METRIC("upper_bound_bytes", "Upper bound; absent for max.")},
    {FIELD(share_bytes, LIMIT), METRIC("share_bytes", "Local memory that the policy gives now.")},
    {FIELD(demote_threshold_bytes, LIMIT),
     METRIC("demote_threshold_bytes", "Local usage at which demotion starts.")},
    {FIELD(evict_threshold_bytes, LIMIT),
     METRIC("evict_threshold_bytes", "Usage at which early reclaim starts.")},

    {FIELD(unseen_bytes, U64),
     METRIC("unseen_bytes", "Memory whose use cannot be seen, of KVM guests or large processes.")},
    {FIELD(heat_known, BOOL), METRIC("heat_known", "1 once page heat has been measured.")},
    {FIELD(hot_local_bytes, HEAT), METRIC("hot_local_bytes", "Hot memory on the local tier.")},
    {FIELD(hot_slow_bytes, HEAT), METRIC("hot_slow_bytes", "Hot memory on the slow tier.")},
    {FIELD(working_set_bytes, HEAT), METRIC("working_set_bytes", "Memory used over minutes.")},

    {FIELD(promoted_bytes, TOTAL), .keywords = &mover_keywords},
    {RENAMED("promoted_by", promoted_bytes, PARTS), .keywords = &mover_keywords,
     METRIC("promoted_bytes_total", "Memory moved from the slow to the local tier.")},
    {FIELD(demoted_bytes, TOTAL), .keywords = &mover_keywords},
    {RENAMED("demoted_by", demoted_bytes, PARTS), .keywords = &mover_keywords,
     METRIC("demoted_bytes_total", "Memory moved from the local to the slow tier.")},
    {FIELD(followed_bytes, U64),
     METRIC("followed_bytes_total", "Memory moved to the socket that its process runs on.")},
    {FIELD(failed_move_bytes, U64),
     METRIC("failed_move_bytes_total", "Memory that the kernel did not move when asked.")},
    {FIELD(evicted_bytes, U64),
     METRIC("evicted_bytes_total", "Memory that left at tierd's request.")},
    {FIELD(thrash_events, U64),
     METRIC("thrash_events_total", "Pages demoted soon after promotion, from a sample.")},
    {FIELD(refaults, U64), METRIC("refaults_total", "Pages read back after eviction.")},
    {FIELD(reclaim_stalls, U64),
     METRIC("reclaim_stalls_total", "Entries into direct or cgroup reclaim.")},
    {FIELD(reclaim_stall_us, US),
     METRIC("reclaim_stall_seconds_total", "Time blocked in direct or cgroup reclaim.")},
    {FIELD(strict_delay_us, US),
     METRIC("strict_delay_seconds_total", "Time that strict_bound held allocation back.")},

    {FIELD(promote_rate, U64), METRIC("promote_bytes_per_second", "Recent promotion rate.")},
    {FIELD(demote_rate, U64), METRIC("demote_bytes_per_second", "Recent demotion rate.")},
    {FIELD(promote_limit, LIMIT),
     METRIC("promote_limit_bytes_per_second", "Promotion rate allowed by thrash mitigation.")},
    {FIELD(thrash_threshold, U64)},
    {FIELD(pressure, DOUBLE),
     METRIC("pressure_ratio", "Recent PSI some, the worse of memory and IO.")},
    {FIELD(urgency, UNSIGNED), METRIC("urgency", "Urgency class, from 1 (blocked) to 7.")},

    {FIELD(activity, ENUM), .keywords = &activity_keywords,
     METRIC("activity_info", "What tierd is doing.")},
    {FIELD(planned_bytes, U64), METRIC("planned_bytes", "What the activity has left to move.")},
    {FIELD(obstacle, ENUM), .keywords = &obstacle_keywords,
     METRIC("obstacle_info", "What keeps tierd from doing more.")},
    {FIELD(offload_state, ENUM), .keywords = &offload_state_keywords,
     METRIC("offload_info", "The state of offload.")},
    {0},
};
#undef RECORD

#define RECORD struct node_status
const struct figure node_figures[] = {
    {FIELD(id, UNSIGNED)},
    {FIELD(slow, BOOL)},
    {FIELD(contended, BOOL), METRIC("contended", "1 while tenants want more than the node has.")},
    {FIELD(total_bytes, U64), METRIC("size_bytes", "Memory on the node.")},
    {FIELD(free_bytes, U64), METRIC("free_bytes", "Free memory on the node.")},
    {FIELD(capacity_bytes, U64), METRIC("capacity_bytes", "What tenants can hold on the node.")},
    {FIELD(headroom_bytes, U64), METRIC("headroom_bytes", "Memory that tierd keeps free.")},
    {0},
};
#undef RECORD

#define RECORD struct status
static const struct figure daemon_figures[] = {
    {FIELD(ticks, U64), METRIC("ticks_total", "Turns of the decision loop.")},
    {FIELD(longest_tick_gap_us, US),
     METRIC("longest_tick_gap_seconds", "The longest wait between two ticks.")},
    {FIELD(cpu_us, US), METRIC("cpu_seconds_total", "CPU time of the daemon.")},
    {FIELD(scan_cpu_us, US), METRIC("scan_cpu_seconds_total", "CPU time spent on scans.")},
    {FIELD(scanned_bytes, U64), METRIC("scanned_bytes_total", "Memory scanned for heat.")},
    {FIELD(heat_bytes, U64), METRIC("heat_bytes", "The most that the heat history can take.")},
    {FIELD(events_dropped, U64),
     METRIC("events_dropped_total", "Wake-ups lost to a full ring; no count is lost.")},
    {FIELD(charge_wakeups, U64),
     METRIC("charge_wakeups_total", "Wake-ups by a tenant that neared a threshold.")},
    {FIELD(kswapd_wakeups, U64), METRIC("kswapd_wakeups_total", "Times that kswapd was woken.")},
    {FIELD(reload_failures, U64), METRIC("reload_failures_total", "Reloads that were refused.")},
    {FIELD(last_reload_ok, BOOL),
     METRIC("last_reload_successful", "0 if the last reload was refused.")},
    {FIELD(metrics_failures, U64),
     METRIC("metrics_failures_total", "Failed writes of the metrics file.")},
    {FIELD(workers_blocked, UNSIGNED),
     METRIC("workers_blocked", "Workers stuck in a call into a tenant.")},
    {FIELD(tenants_refused, UNSIGNED),
     METRIC("tenants_refused", "Matching cgroups beyond the tenant limit.")},
    {0},
};

const struct figure host_figures[] = {
    {FIELD(observe, BOOL), METRIC("observe", "1 under --observe.")},
    {FIELD(config_path, PATH)},
    {FIELD(uptime_us, US), METRIC("uptime_seconds", "Time since the daemon started.")},
    {FIELD(features, STATES), .keywords = &feature_keywords, .states = &feature_state_keywords,
     METRIC("feature_info", "Whether each part of tierd is on, or why it is not.")},
    {FIELD(tier_source, ENUM), .keywords = &tier_source_keywords,
     METRIC("tiers_info", "Where the tiers were found.")},
    {FIELD(protection_scale, DOUBLE),
     METRIC("protection_scale_ratio", "Under 1 where protections exceed local memory.")},
    {FIELD(numa_balancing, BOOL),
     METRIC("numa_balancing", "1 while the kernel's own balancer is on.")},
    {FIELD(swap_backend, ENUM), .keywords = &swap_backend_keywords,
     METRIC("swap_info", "The kind of swap in use.")},
    {FIELD(swap_total_bytes, U64), METRIC("swap_size_bytes", "Size of swap.")},
    {FIELD(swap_free_bytes, U64), METRIC("swap_free_bytes", "Free swap.")},
    {FIELD(urgency, UNSIGNED), METRIC("urgency", "The most urgent class of any tenant.")},
    {FIELD(dscp, INT), METRIC("dscp", "The mark on swap traffic; absent where marking is off.")},
    {FIELD(marked_packets, U64), METRIC("marked_packets_total", "Swap packets marked.")},
    {.key = "daemon", .kind = FIGURE_OBJECT, .members = daemon_figures},
    {0},
};
#undef RECORD
