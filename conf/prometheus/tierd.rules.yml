# Alert rules for tierd's textfile, as node_exporter serves it. Name this file under rule_files in
# prometheus.yml. TierdMetricsStale expects the textfile to be called tierd.prom.
groups:
  - name: tierd
    rules:
      - alert: TierdMetricsStale
        expr: time() - node_textfile_mtime_seconds{file=~"(.*/)?tierd\\.prom"} > 120
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: tierd has stopped, or cannot write its metrics. Run tierctl doctor.

      - alert: TierdMetricsGone
        expr: max_over_time(tierd_uptime_seconds[1h]) unless tierd_uptime_seconds
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: This host reported tierd metrics within the hour, and no longer does.

      - alert: TierdRestarting
        expr: resets(tierd_uptime_seconds[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: tierd keeps restarting. See journalctl -u tierd.

      - alert: TierdReloadRefused
        expr: tierd_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The configuration on disk is not the one in force. Run tierctl check.

      - alert: TierdWrongReading
        expr: tierd_feature_info{state="wrong_reading"}
        labels: {severity: critical}
        annotations:
          summary: "tierd misreads {{ $labels.feature }} on this kernel, and no longer acts on it. Run tierctl status."

      - alert: TierdFeatureOff
        expr: tierd_feature_info{state!~"on|wrong_reading|needs_another"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.feature }} is off on this kernel ({{ $labels.state }}). Run tierctl status."

      - alert: TierdProtectionsOverCapacity
        expr: tierd_protection_scale_ratio < 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Protections exceed local memory and are scaled to {{ $value | humanizePercentage }}.

      - alert: TierdNumaBalancingOn
        expr: >
          tierd_numa_balancing == 1 and tierd_observe == 0
          unless ignoring (source) tierd_tiers_info{source="none"}
          unless ignoring (feature, state) tierd_feature_info{feature="placement", state!="on"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: NUMA balancing was turned back on, and promotes without regard to shares.

      - alert: TierdTenantsRefused
        expr: tierd_tenants_refused > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} cgroups are over the tenant limit and have no protection."

      - alert: TierdTenantOverBound
        expr: >
          tierd_tenant_local_bytes > 1.05 * tierd_tenant_upper_bound_bytes
          unless ignoring (cgroup) tierd_observe == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.cgroup }} stays over its upper bound. Run tierctl explain."

      # Cold pages may stay slow. Hot ones should not, while there is protection left.
      - alert: TierdTenantUnderProtection
        expr: >
          tierd_tenant_local_bytes < 0.9 * tierd_tenant_lower_protection_bytes
          and tierd_tenant_hot_slow_bytes > 0.05 * tierd_tenant_lower_protection_bytes
          unless ignoring (cgroup) tierd_observe == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.cgroup }} is under its protection with hot pages on the slow tier."

      - alert: TierdTenantHeldUp
        expr: tierd_tenant_obstacle_info{obstacle!~"none|at_bound|at_share|placement_off"}
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.cgroup }} is held up by {{ $labels.obstacle }}. Run tierctl explain."

      - alert: TierdTenantBlockedInReclaim
        expr: rate(tierd_tenant_reclaim_stall_seconds_total[5m]) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.cgroup }} waits for reclaim over 5% of the time. It needs more memory."
