import type { Constraint } from './constraint.js';
import { allowedVolumes, PLAIN_VOLUMES } from './rules/volumes.js';

// The weights are OpenShift's, so that the same constraint wins here and there.
const STRATEGY_POINTS = { RunAsAny: 40_000, MustRunAsNonRoot: 30_000, MustRunAsRange: 20_000, MustRunAs: 10_000 };

/** The order in which constraints are tried: highest priority, then most restrictive, then name. */
export function byPrecedence(a: Constraint, b: Constraint): number {
  const byName = a.metadata.name < b.metadata.name ? -1 : 1;
  return (b.priority ?? 0) - (a.priority ?? 0) || laxity(a) - laxity(b) || byName;
}

export function laxity(constraint: Constraint): number {
  return (
    (constraint.allowPrivilegedContainer ? 1_600_000 : 0) +
    (constraint.allowHostPorts ? 800_000 : 0) +
    (constraint.allowHostNetwork ? 400_000 : 0) +
    volumePoints(allowedVolumes(constraint)) +
    STRATEGY_POINTS[constraint.runAsUser.type] +
    STRATEGY_POINTS[constraint.seLinuxContext.type] +
    capabilityPoints(constraint)
  );
}

function volumePoints(types: readonly string[]): number {
  if (types.includes('hostPath')) return 200_000;
  return types.every((type) => type === 'none' || PLAIN_VOLUMES.includes(type)) ? 0 : 100_000;
}

function capabilityPoints(constraint: Constraint): number {
  const { allowedCapabilities: allowed, defaultAddCapabilities: added, requiredDropCapabilities: dropped } = constraint;
  const hasAll = (names: readonly string[]): boolean => names.some((name) => /^(\*|all)$/i.test(name));
  const allowing = hasAll(allowed) ? 4000 : 10 * allowed.length;
  const dropping = hasAll(dropped) ? 3000 : 50 * dropped.length;
  return Math.min(Math.max(5000 + 300 * added.length + allowing - dropping, 0), 9999);
}
