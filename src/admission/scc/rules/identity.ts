import type { SettingPath } from '../../../files/yaml.js';
import type { IdRange } from '../constraint.js';
import { type PlacedContainer, POD_CONTEXT } from '../pod.js';
import { canonicalLevel } from '../ranges.js';
import type { Trial } from '../trial.js';

function requireWithin(trial: Trial, path: SettingPath, id: number | undefined, ranges: readonly IdRange[]): void {
  if (id !== undefined && ranges.some(({ min, max }) => min <= id && id <= max)) return;
  const allowed = ranges.map(({ min, max }) => (min === max ? min : `from ${min} to ${max}`)).join(' or ');
  trial.refuse(path, `must be ${allowed}, but is ${id ?? 'not set'}`);
}

export function runAsUser(trial: Trial): void {
  const { type, uid, uidRangeMin, uidRangeMax } = trial.constraint.runAsUser;
  if (type === 'RunAsAny') return;
  const [min = trial.ranges.uids.min, max = trial.ranges.uids.max] =
    type === 'MustRunAs' ? [uid, uid] : [uidRangeMin, uidRangeMax];
  for (const placed of trial.containers) {
    if (type === 'MustRunAsNonRoot') {
      runAsNonRoot(trial, placed);
      continue;
    }
    trial.fill(trial.effective(placed, 'runAsUser').path, min);
    const { path, value } = trial.effective(placed, 'runAsUser');
    requireWithin(trial, path, value, [{ min, max }]);
  }
}

function runAsNonRoot(trial: Trial, placed: PlacedContainer): void {
  const user = trial.effective(placed, 'runAsUser');
  if (user.value === 0) trial.refuse(user.path, 'must not be 0, which is root');
  // With no id in the pod the image's USER decides, and only the node can check that.
  if (user.value === undefined) trial.fill(trial.effective(placed, 'runAsNonRoot').path, true);
  const { path, value = user.value !== undefined } = trial.effective(placed, 'runAsNonRoot');
  if (!value) trial.refuse(path, 'must be true');
}

export function seLinux(trial: Trial): void {
  const { type, seLinuxOptions } = trial.constraint.seLinuxContext;
  if (type === 'RunAsAny') return;
  const required = { ...seLinuxOptions, level: seLinuxOptions?.level || trial.ranges.level };
  trial.fill([...POD_CONTEXT, 'seLinuxOptions'], required);
  for (const { context, path } of trial.contexts()) {
    const given = context?.seLinuxOptions;
    if (!given && path !== POD_CONTEXT) continue;
    for (const part of ['user', 'role', 'type', 'level'] as const) {
      const [actual, expected] = [given?.[part] ?? '', required[part] ?? ''];
      const same = part === 'level' ? canonicalLevel(actual) === canonicalLevel(expected) : actual === expected;
      if (!same) trial.refuse([...path, 'seLinuxOptions', part], expected ? `must be ${expected}` : 'must not be set');
    }
  }
}

export function fsGroup(trial: Trial): void {
  const { type, ranges } = trial.constraint.fsGroup;
  if (type === 'RunAsAny') return;
  const [{ min }] = trial.ranges.groups;
  const allowed = ranges?.length ? ranges : [{ min, max: min }];
  const path = [...POD_CONTEXT, 'fsGroup'];
  trial.fill(path, allowed[0]?.min);
  requireWithin(trial, path, trial.pod.spec.securityContext?.fsGroup, allowed);
}

export function supplementalGroups(trial: Trial): void {
  const { type, ranges } = trial.constraint.supplementalGroups;
  if (type === 'RunAsAny') return;
  const allowed = ranges?.length ? ranges : trial.ranges.groups;
  const path = [...POD_CONTEXT, 'supplementalGroups'];
  const groups = (): number[] => trial.pod.spec.securityContext?.supplementalGroups ?? [];
  const preset = allowed[0]?.min;
  // The default joins the pod's own groups, so that all pods under this constraint have one in common.
  if (!groups().some((group) => group === preset)) trial.set(path, [...groups(), preset]);
  if (groups().length === 0) requireWithin(trial, path, undefined, allowed);
  for (const [at, group] of groups().entries()) requireWithin(trial, [...path, at], group, allowed);
}
