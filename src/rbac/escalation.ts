import { type Binding, type ClusterRole, type PolicyRule, RBAC_GROUP } from '../resources/kinds/rbac.js';
import type { Policy } from './policy.js';
import type { Principal } from './principal.js';
import { EVERYTHING, uncovered } from './rules.js';
import { describeRule } from './wording.js';

const MOST_RULES_SHOWN = 20;
/** All other requests wait while rules are compared. A project's admin needs a fiftieth of this to bind `admin`. */
const MOST_COMPARISONS = 20_000_000;

/**
 * Why `writer` may not write this role or cluster role, if they may not: nobody hands out more than they hold.
 * @param stored What it replaces. A role that is being created has no name yet for `escalate` to be limited to.
 */
export function roleEscalation(
  policy: Policy,
  writer: Principal,
  role: ClusterRole,
  stored?: ClusterRole,
): string | undefined {
  const { namespace } = role.metadata;
  const resource = namespace ? 'roles' : 'clusterroles';
  const escalate = { verb: 'escalate', group: RBAC_GROUP, resource, namespace, name: stored?.metadata.name };
  if (policy.authorize(writer, escalate).allowed) return undefined;
  // Selectors can gather any rule at all.
  const wanted = role.aggregationRule || stored?.aggregationRule ? EVERYTHING : role.rules;
  return notHeld(policy, writer, wanted, namespace);
}

/** Why `writer` may not write this binding of either kind, if they may not. */
export function bindingEscalation(policy: Policy, writer: Principal, binding: Binding): string | undefined {
  const { namespace } = binding.metadata;
  const { kind, name } = binding.roleRef;
  const resource = kind === 'Role' ? 'roles' : 'clusterroles';
  if (policy.authorize(writer, { verb: 'bind', group: RBAC_GROUP, resource, namespace, name }).allowed)
    return undefined;
  const rules = policy.rulesOf(binding);
  // It might be created later, with any rules.
  if (!rules) return `${resource}.${RBAC_GROUP} ${JSON.stringify(name)} not found`;
  return notHeld(policy, writer, rules, namespace);
}

function notHeld(
  policy: Policy,
  writer: Principal,
  wanted: readonly PolicyRule[],
  namespace: string | undefined,
): string | undefined {
  const held = policy.rulesFor(writer, namespace);
  if (comparisons(held, wanted) > MOST_COMPARISONS) {
    return 'the role has too many rules to check against those that you hold; split it, or ask a cluster administrator';
  }
  const missing: string[] = [];
  for (const rule of uncovered(held, wanted)) {
    if (missing.push(missing.length < MOST_RULES_SHOWN ? describeRule(rule) : '…') > MOST_RULES_SHOWN) break;
  }
  if (missing.length === 0) return undefined;
  const groups = writer.groups.map((group) => JSON.stringify(group)).join(' ');
  const who = `user ${JSON.stringify(writer.name)} (groups=[${groups}])`;
  return `${who} is attempting to grant RBAC permissions not currently held:\n${missing.join('\n')}`;
}

/** At worst, each combination of a wanted rule's words meets every word that is held. */
function comparisons(held: readonly PolicyRule[], wanted: readonly PolicyRule[]): number {
  const lengths = (rule: PolicyRule): number[] => Object.values(rule).map((list) => list?.length || 1);
  const words = held.flatMap(lengths).reduce((sum, length) => sum + length, 0);
  return words * wanted.reduce((sum, rule) => sum + lengths(rule).reduce((product, length) => product * length), 0);
}
