# For `promtool test rules`. In each case, host or tenant "bad" must alert and the others must not.
rule_files: [../../conf/prometheus/tierd.rules.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'tierd_feature_info{instance="bad",feature="usage",state="wrong_reading"}', values: 1x20}
      - {series: 'tierd_feature_info{instance="bad",feature="kswapd",state="no_hook"}', values: 1x20}
      - {series: 'tierd_feature_info{instance="bad",feature="placement",state="needs_another"}', values: 1x20}
      - {series: 'tierd_feature_info{instance="ok",feature="usage",state="on"}', values: 1x20}
      - {series: 'tierd_numa_balancing{instance="bad"}', values: 1x20}
      - {series: 'tierd_observe{instance="bad"}', values: 0x20}
    alert_rule_test:
      - eval_time: 1m
        alertname: TierdWrongReading
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad, feature: usage, state: wrong_reading}
            exp_annotations:
              summary: tierd misreads usage on this kernel, and no longer acts on it. Run tierctl status.
      - eval_time: 10m
        alertname: TierdFeatureOff
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, feature: kswapd, state: no_hook}
            exp_annotations: {summary: kswapd is off on this kernel (no_hook). Run tierctl status.}
      - {eval_time: 10m, alertname: TierdNumaBalancingOn, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'node_textfile_mtime_seconds{instance="bad",file="/x/tierd.prom"}', values: 0x20}
      - {series: 'node_textfile_mtime_seconds{instance="ok",file="/x/tierd.prom"}', values: 0+60x20}
      - {series: 'node_textfile_mtime_seconds{instance="ok",file="/x/apt.prom"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 2m, alertname: TierdMetricsStale, exp_alerts: []}
      - eval_time: 10m
        alertname: TierdMetricsStale
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad, file: /x/tierd.prom}
            exp_annotations:
              summary: tierd has stopped, or cannot write its metrics. Run tierctl doctor.

  - interval: 1m
    input_series:
      - {series: 'tierd_uptime_seconds{instance="bad"}', values: 0 60 stale}
      - {series: 'tierd_uptime_seconds{instance="ok"}', values: 0 60 stale 0+60x20}
    alert_rule_test:
      - eval_time: 10m
        alertname: TierdMetricsGone
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad}
            exp_annotations:
              summary: This host reported tierd metrics within the hour, and no longer does.

  - interval: 1m
    input_series:
      - {series: 'tierd_uptime_seconds{instance="bad"}', values: 50 5 65 5 65 5 65}
      - {series: 'tierd_uptime_seconds{instance="ok"}', values: 900 5+60x6}
    alert_rule_test:
      - eval_time: 6m
        alertname: TierdRestarting
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: tierd keeps restarting. See journalctl -u tierd.}

  - interval: 1m
    input_series:
      - {series: 'tierd_last_reload_successful{instance="bad"}', values: 0x20}
      - {series: 'tierd_last_reload_successful{instance="ok"}', values: 0 0 1x20}
      - {series: 'tierd_protection_scale_ratio{instance="bad"}', values: 0.8x20}
      - {series: 'tierd_protection_scale_ratio{instance="ok"}', values: 1x20}
      - {series: 'tierd_tenants_refused{instance="bad"}', values: 7x20}
      - {series: 'tierd_tenants_refused{instance="ok"}', values: 0x20}
    alert_rule_test:
      - eval_time: 15m
        alertname: TierdReloadRefused
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: The configuration on disk is not the one in force. Run tierctl check.
      - eval_time: 15m
        alertname: TierdProtectionsOverCapacity
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: Protections exceed local memory and are scaled to 80%.}
      - eval_time: 15m
        alertname: TierdTenantsRefused
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: 7 cgroups are over the tenant limit and have no protection.}

  - interval: 1m
    input_series:
      - {series: 'tierd_numa_balancing{instance="bad"}', values: 1x20}
      - {series: 'tierd_observe{instance="bad"}', values: 0x20}
      - {series: 'tierd_tiers_info{instance="bad",source="kernel"}', values: 1x20}
      - {series: 'tierd_numa_balancing{instance="observing"}', values: 1x20}
      - {series: 'tierd_observe{instance="observing"}', values: 1x20}
      - {series: 'tierd_numa_balancing{instance="flat"}', values: 1x20}
      - {series: 'tierd_observe{instance="flat"}', values: 0x20}
      - {series: 'tierd_tiers_info{instance="flat",source="none"}', values: 1x20}
    alert_rule_test:
      - eval_time: 15m
        alertname: TierdNumaBalancingOn
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: NUMA balancing was turned back on, and promotes without regard to shares.

  - interval: 1m
    input_series:
      - {series: 'tierd_observe{instance="a"}', values: 0x20}
      - {series: 'tierd_tenant_local_bytes{instance="a",cgroup="bad"}', values: 120x20}
      - {series: 'tierd_tenant_upper_bound_bytes{instance="a",cgroup="bad"}', values: 100x20}
      - {series: 'tierd_tenant_local_bytes{instance="a",cgroup="close"}', values: 102x20}
      - {series: 'tierd_tenant_upper_bound_bytes{instance="a",cgroup="close"}', values: 100x20}
      - {series: 'tierd_tenant_local_bytes{instance="a",cgroup="unbounded"}', values: 900x20}
      - {series: 'tierd_observe{instance="b"}', values: 1x20}
      - {series: 'tierd_tenant_local_bytes{instance="b",cgroup="observed"}', values: 120x20}
      - {series: 'tierd_tenant_upper_bound_bytes{instance="b",cgroup="observed"}', values: 100x20}
    alert_rule_test:
      - {eval_time: 5m, alertname: TierdTenantOverBound, exp_alerts: []}
      - eval_time: 15m
        alertname: TierdTenantOverBound
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, cgroup: bad}
            exp_annotations: {summary: bad stays over its upper bound. Run tierctl explain.}

  - interval: 1m
    input_series:
      - {series: 'tierd_tenant_local_bytes{cgroup="bad"}', values: 50x20}
      - {series: 'tierd_tenant_lower_protection_bytes{cgroup="bad"}', values: 100x20}
      - {series: 'tierd_tenant_hot_slow_bytes{cgroup="bad"}', values: 30x20}
      - {series: 'tierd_tenant_local_bytes{cgroup="small"}', values: 50x20}
      - {series: 'tierd_tenant_lower_protection_bytes{cgroup="small"}', values: 100x20}
      - {series: 'tierd_tenant_hot_slow_bytes{cgroup="small"}', values: 0x20}
    alert_rule_test:
      - eval_time: 15m
        alertname: TierdTenantUnderProtection
        exp_alerts:
          - exp_labels: {severity: warning, cgroup: bad}
            exp_annotations:
              summary: bad is under its protection with hot pages on the slow tier.

  - interval: 1m
    input_series:
      - {series: 'tierd_tenant_obstacle_info{cgroup="bad",obstacle="slow_full"}', values: 1x20}
      - {series: 'tierd_tenant_obstacle_info{cgroup="bounded",obstacle="at_bound"}', values: 1x20}
      - {series: 'tierd_tenant_obstacle_info{cgroup="ok",obstacle="none"}', values: 1x20}
      - {series: 'tierd_tenant_reclaim_stall_seconds_total{cgroup="bad"}', values: 0+6x20}
      - {series: 'tierd_tenant_reclaim_stall_seconds_total{cgroup="ok"}', values: 0+1x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TierdTenantHeldUp
        exp_alerts:
          - exp_labels: {severity: warning, cgroup: bad, obstacle: slow_full}
            exp_annotations: {summary: bad is held up by slow_full. Run tierctl explain.}
      - eval_time: 20m
        alertname: TierdTenantBlockedInReclaim
        exp_alerts:
          - exp_labels: {severity: warning, cgroup: bad}
            exp_annotations:
              summary: bad waits for reclaim over 5% of the time. It needs more memory.
