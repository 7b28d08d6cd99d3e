#include "tierd/summary.h"

#include <errno.h>

#include "cleanup.h"
#include "kernel/file.h"
#include "kernel/host.h"
#include "report/report.h"

void summary_update(struct summary *summary, const struct control *control,
                    const struct readings *readings, const struct setup *setup,
                    const struct probes *probes)
{
    const volatile struct host_counters *host = probes_host(probes);
    struct status *status = &summary->status;

    control_describe(control, readings, summary->tenants, status);
    status->config_path = setup->config->path;
    status->reload_failures = setup->failures;
    status->last_reload_ok = !setup->last_failed;
    status->uptime_us = readings->now_us - summary->started_us;
    status->metrics_failures = summary->metrics_failures;
    status->cpu_us = host_process_cpu_us();
    status->events_dropped = host->events_dropped;
    status->charge_wakeups = host->charge_wakeups;
    status->kswapd_wakeups = host->kswapd_wakeups;
}

int summary_write_metrics(struct summary *summary, const char *path)
{
    AUTO_FREE char *text = report_prometheus(&summary->status);
    int r = text ? file_replace(path, text) : -ENOMEM;

    summary->status.metrics_failures = summary->metrics_failures += r < 0;
    return r;
}
