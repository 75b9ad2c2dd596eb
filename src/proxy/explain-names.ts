import type { Allow } from '../config/upstreams.js';
import { holderOf } from '../rbac/bindings.js';
import { type Finding, some } from '../rbac/explain.js';
import type { Principal } from '../rbac/principal.js';
import { describeDifference, foldName, looksAlike } from '../rbac/similar-names.js';
import { describeBinding } from '../rbac/wording.js';
import type { Binding } from '../resources/kinds/rbac.js';
import type { Group } from '../resources/kinds/users.js';

/** A user or group that would be admitted, and what says so. */
interface Admitted {
  readonly kind: 'User' | 'Group';
  readonly name: string;
  readonly by: string;
}

/**
 * Points at the names that would have admitted someone whom a rule refuses, were they spelt exactly as theirs.
 * @param bindings Those that allow the rule's review.
 * @param groups Every Group.
 */
export function explainSimilarNames(
  principal: Principal,
  allow: Exclude<Allow, string>,
  bindings: readonly Binding[],
  groups: readonly Group[],
): Finding[] {
  const admitted = [...admittedByRule(allow), ...bindings.flatMap(admittedByBinding)];
  const hints: string[] = [];
  for (const { kind, name, by } of admitted) {
    const ownNames = kind === 'User' ? [principal.name] : principal.groups;
    const similar = ownNames.find((own) => looksAlike(name, own));
    if (similar === undefined || ownNames.includes(name)) continue;
    hints.push(`${by} names the ${kind.toLowerCase()} ${describeDifference(name, similar)}`);
  }

  const admittedGroups = new Set(admitted.filter(({ kind }) => kind === 'Group').map(({ name }) => foldName(name)));
  for (const { metadata, users } of groups) {
    if (!admittedGroups.has(foldName(metadata.name)) || principal.groups.includes(metadata.name)) continue;
    for (const member of users.filter((user) => looksAlike(user, principal.name))) {
      hints.push(`Group ${JSON.stringify(metadata.name)} lists ${describeDifference(member, principal.name)}`);
    }
  }
  return some('Similar', hints);
}

function admittedByRule({ users = [], groups = [] }: Exclude<Allow, string>): Admitted[] {
  return [
    ...users.map((name): Admitted => ({ kind: 'User', name, by: 'the rule' })),
    ...groups.map((name): Admitted => ({ kind: 'Group', name, by: 'the rule' })),
  ];
}

function admittedByBinding(binding: Binding): Admitted[] {
  return binding.subjects.map((subject) => ({ ...holderOf(subject, binding), by: describeBinding(binding) }));
}
