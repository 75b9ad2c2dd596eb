import type { SettingPath } from '../../files/yaml.js';
import type { Problem } from '../../settings/validate.js';
import type { Constraint } from './constraint.js';
import { byPrecedence } from './order.js';
import { annotationPath, type Pod } from './pod.js';
import type { Ranges } from './ranges.js';
import { hostNamespaces, hostPorts, sysctls } from './rules/host.js';
import { fsGroup, runAsUser, seLinux, supplementalGroups } from './rules/identity.js';
import { capabilities, privileged, privilegeEscalation, readOnlyRoot } from './rules/privileges.js';
import { seccomp } from './rules/seccomp.js';
import { volumes } from './rules/volumes.js';
import { type AddOperation, type Default, Trial } from './trial.js';

const ADMITTED_BY = 'openshift.io/scc';
const REQUIRED = 'openshift.io/required-scc';

/** Why a pod is refused when no constraint was tried. */
export const NONE_USABLE = "there is no constraint that the user or the pod's service account may use";

const RULES: readonly ((trial: Trial) => void)[] = [
  ...[privileged, capabilities, privilegeEscalation, readOnlyRoot, seccomp],
  ...[hostNamespaces, hostPorts, sysctls, volumes],
  ...[runAsUser, seLinux, fsGroup, supplementalGroups],
];

/** A change to a pod that exists. */
interface Update {
  readonly before: Pod;
  /** A write to a subresource cannot change the pod's annotations. */
  readonly subresource?: string;
}

interface Rejection {
  readonly constraint: string;
  readonly violations: readonly Problem[];
}

export interface Verdict {
  /** Absent if the pod is refused. */
  readonly admittedBy?: string;
  readonly defaults: readonly Default[];
  readonly patch: readonly AddOperation[];
  /** The constraints that were tried in vain, in order. */
  readonly rejections: readonly Rejection[];
}

/** Finds the first of the `usable` constraints that admits the pod, once that constraint's defaults are set. */
export function evaluate(pod: Pod, usable: readonly Constraint[], ranges: Ranges, update?: Update): Verdict {
  const required = pod.metadata?.annotations?.[REQUIRED];
  const candidates = usable.filter(({ metadata }) => !required || metadata.name === required).sort(byPrecedence);
  // A pod keeps its constraint for as long as that one admits it.
  const isCurrent = ({ metadata }: Constraint): number =>
    Number(metadata.name === update?.before.metadata?.annotations?.[ADMITTED_BY]);
  candidates.sort((a, b) => isCurrent(b) - isCurrent(a));

  const rejections: Rejection[] = [];
  for (const constraint of candidates) {
    const { name } = constraint.metadata;
    const trial = new Trial(pod, constraint, ranges, (path) => !update || mayStillChange(pod, update, path));
    for (const rule of RULES) rule(trial);
    if (trial.violations.length === 0) {
      if (pod.metadata?.annotations?.[ADMITTED_BY] !== name) trial.set(annotationPath(ADMITTED_BY), name);
      return { admittedBy: name, defaults: trial.defaults, patch: trial.patch, rejections };
    }
    rejections.push({ constraint: name, violations: trial.violations });
  }
  if (required && candidates.length === 0) {
    const message = 'names a constraint that does not exist, or that neither the user nor the service account may use';
    rejections.push({ constraint: required, violations: [{ path: annotationPath(REQUIRED), message }] });
  }
  return { defaults: [], patch: [], rejections };
}

/** Only the record of the constraint, and ephemeral containers that are being added. */
function mayStillChange(pod: Pod, { before, subresource }: Update, [, list, at]: SettingPath): boolean {
  if (list === 'annotations') return at === ADMITTED_BY && !subresource;
  if (list !== 'ephemeralContainers') return false;
  const name = pod.spec.ephemeralContainers?.[Number(at)]?.name;
  return !before.spec.ephemeralContainers?.some((container) => container.name === name);
}
