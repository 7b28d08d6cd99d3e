/* tierctl doctor [--config FILE]: gathers the evidence that findings.c judges. */
#include <fcntl.h>
#include <getopt.h>
#include <string.h>

#include "cleanup.h"
#include "control_socket.h"
#include "kernel/cgroup.h"
#include "kernel/probes.h"
#include "kernel/requirements.h"
#include "report/report.h"
#include "tierctl/client.h"
#include "tierctl/commands.h"
#include "tierctl/findings.h"

/* Returns whether tierd could start. */
static bool check_requirements(struct findings *findings)
{
    bool met = true;

    for (size_t i = 0; i < requirement_count; i++) {
        char found[REQUIREMENT_TEXT_BYTES];
        const char *name = requirements[i].name, *why = requirements[i].check(found);

        if (!why)
            findings_add(findings, VERDICT_OK, name, "%s", found);
        else if (geteuid() != 0 && strcmp(name, "privileges") == 0)
            findings_add(findings, VERDICT_SKIP, name, "run doctor as root to check them");
        else
            findings_add(findings, VERDICT_FAIL, name, "%s", why);
        met &= !why || !requirements[i].is_vital;
    }
    return met;
}

/* The programs only count, into maps of their own, so a daemon that runs is not disturbed. */
static void try_programs(struct findings *findings)
{
    struct probes *probes;
    const char *why;

    if (probes_open(&probes, &why) < 0) {
        findings_add(findings, VERDICT_FAIL, "BPF", "%s", why);
        return;
    }
    probes_attach_all(probes);
    findings_judge_support(findings, probes_support(probes));
    probes_close(probes);
}

static double local_fraction(const struct evidence *evidence)
{
    const struct topology *topology = evidence->topology;

    if (!topology || !topology->slow)
        return 1;
    return (double)findings_capacity(&evidence->survey, topology->fast) /
           (double)findings_capacity(&evidence->survey, topology->fast | topology->slow);
}

static void examine_host(struct findings *findings, struct evidence evidence)
{
    static const struct host_settings no_settings;
    const struct host_settings *host = evidence.config ? &evidence.config->host : &no_settings;
    const char *why; /* already shown as a requirement */
    AUTO_CLOSE int cgroup_fd = cgroup_open_root(&why);
    AUTO_CLOSE int root_fd = open("/", O_PATH | O_DIRECTORY | O_CLOEXEC);
    struct topology topology;
    struct census census = {0};

    survey_read(root_fd, &evidence.survey);
    for (enum runtime runtime = 0; runtime < RUNTIME_COUNT; runtime++)
        evidence.runtime_paths[runtime] = runtime_path(runtime);
    if (topology_read(host, &topology, &evidence.topology_error) >= 0)
        evidence.topology = &topology;
    if (evidence.config && cgroup_fd >= 0 &&
        census_take(cgroup_fd, evidence.config, local_fraction(&evidence), &census) >= 0)
        evidence.census = &census;
    findings_judge(findings, &evidence);
    free(census.matched);
}

/* Without `config_path`, looks at the configuration that the running daemon was given. */
static void examine(struct findings *findings, const char *config_path)
{
    struct evidence evidence = {0};
    struct status *status = NULL;
    struct config *config = NULL;
    AUTO_FREE char *errors = NULL;
    int r = client_status(&status);

    if (r < 0)
        evidence.daemon_error = client_error_text(r);
    else if (!config_path && status->config_path &&
             strcmp(status->config_path, DEFAULT_CONFIG) != 0)
        config_path = status->config_path;
    evidence.status = status;

    r = config_load(config_path, &config, &errors);
    if (r < 0)
        evidence.config_errors = errors && *errors ? errors : strerror(-r);
    else
        evidence.config = config;

    examine_host(findings, evidence);
    if (r >= 0)
        config_free(config);
    report_free(status);
}

int command_doctor(int argc, char **argv)
{
    static const struct option options[] = {{"config", required_argument, NULL, 'c'}, {0}};
    struct findings findings = {.out = stdout};
    const char *config_path = NULL;

    opterr = 0;
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option != 'c')
            return EXIT_USAGE;
        config_path = optarg;
    }
    if (optind != argc)
        return EXIT_USAGE;

    if (check_requirements(&findings))
        try_programs(&findings);
    else
        findings_add(&findings, VERDICT_SKIP, "BPF", "not loaded or tested, for what is above");
    examine(&findings, config_path);
    printf("\n%u failure(s), %u warning(s)\n", findings.counts[VERDICT_FAIL],
           findings.counts[VERDICT_WARN]);
    return findings.counts[VERDICT_FAIL] ? EXIT_FAILURE : EXIT_SUCCESS;
}
