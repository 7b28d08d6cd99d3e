#include "tierctl/findings.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>

#include "cleanup.h"
#include "config/match.h"
#include "nodes.h"
#include "report/report.h"
#include "text/text.h"
#include "units.h"

void findings_add(struct findings *findings, enum verdict verdict, const char *subject,
                  const char *format, ...)
{
    static const char *const words[VERDICT_COUNT] = {
        [VERDICT_OK] = "ok",
        [VERDICT_SKIP] = "skip",
        [VERDICT_WARN] = "WARN",
        [VERDICT_FAIL] = "FAIL",
    };
    va_list arguments;

    findings->counts[verdict]++;
    fprintf(findings->out, "%-5s %-16s ", words[verdict], subject);
    va_start(arguments, format);
    vfprintf(findings->out, format, arguments);
    va_end(arguments);
    fputc('\n', findings->out);
}

uint64_t findings_capacity(const struct survey *survey, uint32_t nodes)
{
    uint64_t bytes = 0;

    FOR_EACH_NODE (node, nodes)
        bytes += sub_sat(survey->nodes[node].total_bytes, survey->nodes[node].reserved_bytes);
    return bytes;
}

struct node_list {
    char text[3 * MAX_NODES + 1];
};

static struct node_list list_nodes(uint32_t nodes)
{
    struct node_list list = {""};
    char *end = list.text;

    FOR_EACH_NODE (node, nodes)
        end += sprintf(end, end == list.text ? "%u" : ",%u", node);
    return list;
}

static void add_feature_off(struct findings *findings, const char *subject,
                            const struct features *features, enum feature feature,
                            const char *detail)
{
    findings_add(findings, feature == FEATURE_PLACEMENT ? VERDICT_FAIL : VERDICT_WARN, subject,
                 "%s", report_feature_off(features, feature, " ", detail).text);
}

void findings_judge_support(struct findings *findings, const struct support *support)
{
    for (enum feature feature = 0; feature < FEATURE_COUNT; feature++) {
        const char *name = report_feature_name(feature), *detail = support->details[feature].text;

        if (features_have(&support->features, feature))
            findings_add(findings, VERDICT_OK, name, "%s", *detail ? detail : "on");
        else
            add_feature_off(findings, name, &support->features, feature, detail);
    }
}

static void judge_kernel(struct findings *findings, const struct survey *survey)
{
    if (survey->psi)
        findings_add(findings, VERDICT_OK, "PSI", "available");
    else
        findings_add(findings, VERDICT_WARN, "PSI",
                     "the kernel gives no pressure figures, so nothing is offloaded; boot with "
                     "psi=1, on a kernel built with CONFIG_PSI");
    if (survey->lockdown_integrity)
        findings_add(findings, VERDICT_WARN, "debugfs",
                     "lockdown=integrity closes it, so unmapped page cache may be dropped rather "
                     "than demoted; to avoid that, boot without lockdown or Secure Boot");
}

static void judge_tiers(struct findings *findings, const struct evidence *evidence)
{
    static const char *const sources[TIER_SOURCE_COUNT] = {
        [TIERS_KERNEL] = "the kernel's memory tiers",
        [TIERS_CPULESS] = "which nodes have no CPU",
        [TIERS_CONFIG] = "[tiers]",
    };
    const struct topology *topology = evidence->topology;
    const struct survey *survey = &evidence->survey;

    if (!topology)
        findings_add(findings, VERDICT_FAIL, "tiers", "%s", evidence->topology_error);
    else if (!topology->slow || topology->source == TIERS_NONE)
        findings_add(findings, VERDICT_OK, "tiers",
                     "no slow tier, so only offload and early eviction apply; if there is one, "
                     "name its nodes under [tiers]");
    else
        findings_add(findings, VERDICT_OK, "tiers", "local nodes %s, slow nodes %s, from %s",
                     list_nodes(topology->fast).text, list_nodes(topology->slow).text,
                     sources[topology->source]);
    if (survey->mixed_tier_nodes)
        findings_add(findings, VERDICT_WARN, "kernel tiers",
                     "CPU-less node %s is in one kernel tier with DRAM, so the kernel's reclaim "
                     "will not demote to it; bring it online through dax kmem, or use Linux 6.10 "
                     "or later with firmware that reports its speed",
                     list_nodes(survey->mixed_tier_nodes).text);
    else
        findings_add(findings, VERDICT_OK, "kernel tiers", "no CPU-less node is ranked with DRAM");
    if (survey->dax_offline)
        findings_add(findings, VERDICT_WARN, "dax",
                     "%u device(s) not online as memory; unless a program maps it, run 'daxctl "
                     "reconfigure-device --mode=system-ram %s'",
                     survey->dax_offline, survey->dax_name);
    else
        findings_add(findings, VERDICT_OK, "dax", "no device is waiting to come online");
}

static void judge_swap(struct findings *findings, const struct evidence *evidence)
{
    const struct config *config = evidence->config;
    bool wanted = false;

    for (size_t i = 0; config && i < config->policy_count; i++)
        wanted |= config->policies[i].settings.offload.profile != OFFLOAD_OFF;
    if (evidence->survey.swap_bytes)
        findings_add(findings, VERDICT_OK, "swap", "%s", SIZE_TEXT(evidence->survey.swap_bytes));
    else if (wanted)
        findings_add(findings, VERDICT_WARN, "swap",
                     "none, so only file cache is offloaded; add zram or a swap device");
    else
        findings_add(findings, VERDICT_OK, "swap",
                     "none; add zram or a swap device before turning offload on");
}

static void judge_movers(struct findings *findings, const struct evidence *evidence)
{
    const struct survey *survey = &evidence->survey;
    const struct status *status = evidence->status;
    /* tierd turns balancing off only while it places pages itself. */
    bool rival = survey->numa_balancing && status && status_places(status);

    if (rival)
        findings_add(findings, VERDICT_WARN, "NUMA balancing",
                     "turned back on, and promotes without regard to shares; run 'sysctl "
                     "kernel.numa_balancing=0' and look for what set it, such as tuned");
    else
        findings_add(findings, VERDICT_OK, "NUMA balancing", "%s",
                     survey->numa_balancing ? "on; tierd turns it off while it places pages"
                                            : "off");
    if (survey->numad_pid)
        findings_add(findings, VERDICT_WARN, "other movers",
                     "numad (pid %d) moves pages too; run 'systemctl disable --now numad'",
                     survey->numad_pid);
    if (survey->damon_pid && survey->damon_stat)
        findings_add(findings, VERDICT_OK, "other movers",
                     "DAMON_STAT (pid %d) only watches; tierd's scans lower its figures",
                     survey->damon_pid);
    else if (survey->damon_pid)
        findings_add(findings, VERDICT_WARN, "other movers",
                     "DAMON (pid %d) may move or evict pages too; stop it under "
                     "/sys/kernel/mm/damon/admin or /sys/module/damon_*",
                     survey->damon_pid);
    if (!survey->numad_pid && !survey->damon_pid)
        findings_add(findings, VERDICT_OK, "other movers", "neither numad nor DAMON runs");
}

static void judge_config(struct findings *findings, const struct evidence *evidence)
{
    if (evidence->config) {
        findings_add(findings, VERDICT_OK, "configuration", "valid, with %zu policy file(s)",
                     evidence->config->policy_count);
        return;
    }
    for (const char *line = evidence->config_errors; *line;) {
        int length = (int)strcspn(line, "\n");

        findings_add(findings, VERDICT_FAIL, "configuration", "%.*s", length, line);
        line += length + (line[length] == '\n');
    }
}

static void judge_runtimes(struct findings *findings, const struct evidence *evidence)
{
    bool wanted = evidence->config->has_names, any = false;

    for (enum runtime runtime = 0; runtime < RUNTIME_COUNT; runtime++) {
        const struct runtime_count *count = &evidence->census->inquest.runtimes[runtime];
        const char *name = runtime_name(runtime), *path = evidence->runtime_paths[runtime];

        any |= path || count->named || count->unnamed;
        if (path || count->named)
            findings_add(findings, VERDICT_OK, "runtimes", "%s%s%s: %u named", name,
                         path ? ", at " : "", path ?: "", count->named);
        if (count->unnamed)
            findings_add(findings, count->error == -EACCES || !wanted ? VERDICT_SKIP : VERDICT_WARN,
                         "runtimes", "%s: no name for %u cgroup(s): %s", name, count->unnamed,
                         inquest_error_text(count->error));
        if (count->without_labels && wanted)
            findings_add(
                findings, VERDICT_WARN, "runtimes",
                "%s: no labels for %u container(s), as their events are gone; restart them, "
                "or for root's, enable podman.socket",
                name, count->without_labels);
    }
    if (!any)
        findings_add(findings, VERDICT_OK, "runtimes", "none found, so only cgroup lines match");
}

/* `matched` is for its patterns. Returns whether there was nothing to say. */
static bool judge_policy(struct findings *findings, const struct policy *policy,
                         const bool *matched, const bool *applies)
{
    AUTO_FREE char *path = text_printable(policy->path);
    bool all_match = true;

    for (size_t i = 0; i < policy->pattern_count; i++) {
        const struct pattern *pattern = &policy->patterns[i];
        AUTO_FREE char *glob = matched[i] ? NULL : text_printable(pattern->glob);

        if (glob && pattern->selector == SELECT_CGROUP)
            findings_add(findings, VERDICT_WARN, "patterns",
                         "%s:%u: '%s' matches no cgroup now; compare it with /proc/PID/cgroup of "
                         "the workload",
                         path ?: "?", pattern->line, glob);
        else if (glob)
            findings_add(findings, VERDICT_WARN, "patterns",
                         "%s:%u: %s '%s' matches nothing now; 'tierctl explain NAME' shows what a "
                         "container has",
                         path ?: "?", pattern->line, config_selector_name(pattern->selector), glob);
        all_match &= matched[i];
    }
    if (!all_match || !policy_has_names(policy) || *applies)
        return all_match;
    findings_add(findings, VERDICT_WARN, "patterns",
                 "%s: each line matches something, but the policy nothing; 'tierctl explain NAME' "
                 "says why",
                 path ?: "?");
    return false;
}

static void judge_patterns(struct findings *findings, const struct config *config,
                           const struct census *census)
{
    const bool *matched = census->matched;
    bool all_match = true;

    for (size_t i = 0; i < config->policy_count; matched += config->policies[i++].pattern_count)
        all_match &= judge_policy(findings, &config->policies[i], matched, census->applies + i);
    if (config->policy_count == 0)
        findings_add(findings, VERDICT_WARN, "patterns",
                     "there is no policy, so all memory is one tenant; add a file to policy.d");
    else if (all_match)
        findings_add(findings, VERDICT_OK, "patterns", "all match, giving %u tenant(s)",
                     census->tenants);
    if (census->tenants > MAX_TENANTS)
        findings_add(findings, VERDICT_WARN, "tenants",
                     "%u cgroups match, over the limit of %d; match their parents instead",
                     census->tenants, MAX_TENANTS);
    if (census->uncontrolled) {
        AUTO_FREE char *name = text_printable(census->uncontrolled_name);

        findings_add(findings, VERDICT_WARN, "tenants", "%u cannot be managed, such as %s: %s",
                     census->uncontrolled, name ? name : "?",
                     report_obstacle_text(OBSTACLE_NO_MEMORY_CONTROLLER));
    }
}

static void judge_protections(struct findings *findings, const struct evidence *evidence)
{
    const struct status *status = evidence->status;
    uint64_t wanted = evidence->census->protection_bytes;
    uint64_t capacity = findings_capacity(&evidence->survey, evidence->topology->fast);

    /* The daemon's figure is closer: it leaves out headroom and the kernel's own memory. */
    if (status) {
        capacity = 0;
        for (size_t i = 0; i < status->node_count; i++)
            capacity += status->nodes[i].slow ? 0 : status->nodes[i].capacity_bytes;
    }
    if (wanted > capacity)
        findings_add(findings, VERDICT_WARN, "protections",
                     "they add up to %s, over the %s of local memory, so all are scaled down; "
                     "lower some lower_protection",
                     SIZE_TEXT(wanted), SIZE_TEXT(capacity));
    else
        findings_add(findings, VERDICT_OK, "protections", "%s of the %s of local memory",
                     SIZE_TEXT(wanted), SIZE_TEXT(capacity));
}

static void judge_daemon(struct findings *findings, const struct evidence *evidence)
{
    const struct status *status = evidence->status;

    if (!status) {
        findings_add(findings, VERDICT_WARN, "daemon", "%s", evidence->daemon_error);
        return;
    }
    findings_add(findings, VERDICT_OK, "daemon", "%s, up %s",
                 status->observe ? "observing" : "enforcing", DURATION_TEXT(status->uptime_us));
    for (enum feature feature = 0; feature < FEATURE_COUNT; feature++)
        if (!features_have(&status->features, feature))
            add_feature_off(findings, "daemon", &status->features, feature, "");
    if (!status->last_reload_ok)
        findings_add(findings, VERDICT_WARN, "reload",
                     "the last one was refused, so older settings are in force; mend the "
                     "configuration and run 'tierctl reload'");
    if (status->metrics_failures)
        findings_add(findings, VERDICT_WARN, "metrics",
                     "writing the textfile has failed; check that its folder exists, is writable "
                     "and has room");
    if (status->workers_blocked)
        findings_add(findings, VERDICT_WARN, "workers", "%u blocked: %s", status->workers_blocked,
                     report_obstacle_text(OBSTACLE_WORKER_BLOCKED));
}

void findings_judge(struct findings *findings, const struct evidence *evidence)
{
    judge_kernel(findings, &evidence->survey);
    judge_tiers(findings, evidence);
    judge_swap(findings, evidence);
    judge_movers(findings, evidence);
    judge_config(findings, evidence);
    if (evidence->census)
        judge_runtimes(findings, evidence);
    if (evidence->census)
        judge_patterns(findings, evidence->config, evidence->census);
    else
        findings_add(findings, VERDICT_SKIP, "patterns", "mend what failed above first");
    if (evidence->census && evidence->topology)
        judge_protections(findings, evidence);
    else
        findings_add(findings, VERDICT_SKIP, "protections", "mend what failed above first");
    judge_daemon(findings, evidence);
}
