import { matchesPattern } from '../../../rbac/rules.js';
import { POD_CONTEXT } from '../pod.js';
import type { Trial } from '../trial.js';

/** Those that Kubernetes holds to be confined to the pod. */
const SAFE_SYSCTLS = [
  'kernel.shm_rmid_forced',
  'net.ipv4.ip_local_port_range',
  'net.ipv4.ip_local_reserved_ports',
  'net.ipv4.ip_unprivileged_port_start',
  'net.ipv4.ping_group_range',
  'net.ipv4.tcp_fin_timeout',
  'net.ipv4.tcp_keepalive_intvl',
  'net.ipv4.tcp_keepalive_probes',
  'net.ipv4.tcp_keepalive_time',
  'net.ipv4.tcp_syncookies',
];

export function hostNamespaces(trial: Trial): void {
  const { allowHostNetwork, allowHostPID, allowHostIPC, userNamespaceLevel } = trial.constraint;
  const { hostNetwork, hostPID, hostIPC, hostUsers } = trial.pod.spec;
  if (hostNetwork && !allowHostNetwork) trial.refuse(['spec', 'hostNetwork'], "the host's network is not allowed");
  if (hostPID && !allowHostPID) trial.refuse(['spec', 'hostPID'], "the host's process ids are not allowed");
  if (hostIPC && !allowHostIPC) trial.refuse(['spec', 'hostIPC'], "the host's IPC is not allowed");
  if (userNamespaceLevel === 'RequirePodLevel' && hostUsers !== false) {
    trial.refuse(['spec', 'hostUsers'], 'must be false');
  }
}

export function hostPorts(trial: Trial): void {
  if (trial.constraint.allowHostPorts) return;
  for (const { container, path } of trial.containers) {
    for (const [at, { hostPort }] of (container.ports ?? []).entries()) {
      // On the host's network, Kubernetes makes every port a host port.
      if (hostPort || trial.pod.spec.hostNetwork) {
        trial.refuse([...path, 'ports', at, 'hostPort'], 'host ports are not allowed');
      }
    }
  }
}

export function sysctls(trial: Trial): void {
  const { allowedUnsafeSysctls = [], forbiddenSysctls = [] } = trial.constraint;
  for (const [at, { name }] of (trial.pod.spec.securityContext?.sysctls ?? []).entries()) {
    if (covers(forbiddenSysctls, name) || !covers([...SAFE_SYSCTLS, ...allowedUnsafeSysctls], name)) {
      trial.refuse([...POD_CONTEXT, 'sysctls', at], `the sysctl ${name} is not allowed`);
    }
  }
}

/** A sysctl may be spelt with dots or with slashes. */
function covers(patterns: readonly string[], sysctl: string): boolean {
  const name = sysctl.replaceAll('/', '.');
  return patterns.some((pattern) => matchesPattern(pattern.replaceAll('/', '.'), name));
}
