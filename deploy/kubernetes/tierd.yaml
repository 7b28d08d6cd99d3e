# tierd on every Linux node. docs/kubernetes.md says how to use it.
apiVersion: v1
kind: Namespace
metadata:
  name: tierd
  labels:
    pod-security.kubernetes.io/enforce: privileged
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: tierd-settings
  namespace: tierd
data:
  tierd.conf: |
    [metrics]
    textfile = /run/tierd/tierd.prom
---
# Each key is a file in policy.d. Of those that match, the last by name wins.
apiVersion: v1
kind: ConfigMap
metadata:
  name: tierd-policies
  namespace: tierd
data:
  10-every-pod.conf: |
    [tenant]
    pod = */*
    lower_protection = auto
  20-batch.conf: |
    [tenant]
    label = class=batch
    upper_bound = 25%
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: tierd
  namespace: tierd
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: tierd
  updateStrategy:
    rollingUpdate:
      # A node has one tierd at a time, so the old one must end first.
      maxSurge: 0
      maxUnavailable: 1
  template:
    metadata:
      labels:
        app.kubernetes.io/name: tierd
    spec:
      # It moves other pods' pages by their processes, and finds the runtime's socket through PID 1.
      hostPID: true
      automountServiceAccountToken: false
      enableServiceLinks: false
      priorityClassName: system-node-critical
      nodeSelector:
        kubernetes.io/os: linux
      tolerations:
        - operator: Exists
      containers:
        - name: tierd
          image: localhost/tierd:0.1.0
          imagePullPolicy: IfNotPresent
          # The runtime covers /proc/sys with a read-only copy, and allows no volume there.
          command: [sh, -c, umount /proc/sys && exec tierd "$@", tierd]
          args: [--watch]
          securityContext:
            readOnlyRootFilesystem: true
            # tierd(8) says what each is for. Marking swap traffic needs NET_ADMIN and hostNetwork too.
            capabilities:
              drop: [ALL]
              add: [SYS_ADMIN, SYSLOG, SYS_NICE, SYS_PTRACE, DAC_OVERRIDE, FOWNER]
            # The default profiles forbid move_pages, and writes under /sys.
            seccompProfile:
              type: Unconfined
            appArmorProfile:
              type: Unconfined
            seLinuxOptions:
              type: spc_t
          # No limit: its history of heat grows with the node's memory, to 0.02% of it.
          resources:
            requests:
              cpu: 50m
              memory: 128Mi
          startupProbe:
            exec: &status
              command: [sh, -c, tierctl status >/dev/null]
            periodSeconds: 2
            timeoutSeconds: 10
            failureThreshold: 60
          readinessProbe:
            exec: *status
            periodSeconds: 30
            timeoutSeconds: 10
          livenessProbe:
            exec: *status
            periodSeconds: 30
            timeoutSeconds: 10
          volumeMounts:
            - {name: settings, mountPath: /etc/tierd, readOnly: true}
            - {name: policies, mountPath: /etc/tierd/policy.d, readOnly: true}
            - {name: state, mountPath: /run/tierd}
            - {name: cgroups, mountPath: /sys/fs/cgroup}
            - {name: demotion, mountPath: /sys/kernel/mm/numa}
            - {name: debugfs, mountPath: /sys/kernel/debug}
      volumes:
        - name: settings
          configMap: {name: tierd-settings}
        - name: policies
          configMap: {name: tierd-policies}
        # The host's first settings are saved here, so that they outlive a pod that is killed.
        - name: state
          hostPath: {path: /run/tierd, type: DirectoryOrCreate}
        - name: cgroups
          hostPath: {path: /sys/fs/cgroup, type: Directory}
        - name: demotion
          hostPath: {path: /sys/kernel/mm/numa, type: Directory}
        - name: debugfs
          hostPath: {path: /sys/kernel/debug, type: Directory}
