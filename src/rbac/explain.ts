import type { Role } from '../resources/kinds/rbac.js';
import type { Action } from './action.js';
import { MASTERS, namespaceOf, type Policy } from './policy.js';
import { AUTHENTICATED, type Principal, UNAUTHENTICATED } from './principal.js';
import { anyAllows, ruleAllows } from './rules.js';
import { describeAction, describeBinding, describeHeld, describeRule } from './wording.js';

/** One line of an explanation. */
export type Finding = [label: string, text: string];

const MOST_SHOWN = 8;
const EVERYONE = [AUTHENTICATED, UNAUTHENTICATED];

/**
 * The bindings and rules that allow an action, or else what the principal holds and what would do.
 * @param localRoles Those of the action's namespace.
 */
export function explainAction(
  policy: Policy,
  principal: Principal,
  action: Action,
  localRoles: readonly Role[],
): Finding[] {
  const named = 'name' in action && action.name ? `, named ${JSON.stringify(action.name)}` : '';
  const findings: Finding[] = [['Review', describeAction(action) + named]];
  if (!policy.scopesAllow(principal, action)) findings.push(['Missing', 'a scope that covers it']);
  if (principal.groups.includes(MASTERS))
    return [...findings, ['Granted', `to the group "${MASTERS}", with no binding`]];

  const granted: string[] = [];
  const useless: string[] = [];
  for (const held of policy.heldBy(principal, namespaceOf(action))) {
    const rules = policy.rulesOf(held.binding);
    const rule = rules?.find((each) => ruleAllows(each, action));
    if (rule) granted.push(`by ${describeHeld(held)}, through the rule ${describeRule(rule)}`);
    else if (!rules) useless.push(`${describeHeld(held)}, but that role does not exist`);
    // What everyone holds says nothing about this user.
    else if (!EVERYONE.includes(held.holder.name)) useless.push(`${describeHeld(held)}, which does not allow it`);
  }
  if (granted.length > 0) return [...findings, ...some('Granted', granted)];

  const roles = rolesThatAllow(policy, action, localRoles);
  const others = policy.bindingsFor(action).filter(({ roleRef }) => !isPlatformRole(roleRef.name));
  return [
    ...findings,
    ...some('Holds', useless),
    ['Missing', `a binding to a role that allows it${roles.length > 0 ? `, such as ${roles.join(', ')}` : ''}`],
    ...some(
      'Others',
      others.map((binding) => `are allowed by ${describeBinding(binding)}`),
    ),
  ];
}

/** The narrowest first, as far as the number of rules tells. */
function rolesThatAllow(policy: Policy, action: Action, localRoles: readonly Role[]): string[] {
  const roles = [
    ...localRoles.map(({ metadata: { name }, rules }) => ({ kind: 'Role', name, rules })),
    ...policy
      .clusterRoleNames()
      .map((name) => ({ kind: 'ClusterRole', name, rules: policy.clusterRoleRules(name) ?? [] })),
  ];
  return roles
    .filter(({ name, rules }) => !isPlatformRole(name) && anyAllows(rules, action))
    .sort((a, b) => a.rules.length - b.rules.length)
    .slice(0, MOST_SHOWN)
    .map(({ kind, name }) => `${kind} ${JSON.stringify(name)}`);
}

/** These allow nearly anything, or are not meant for people, so they are never the advice. */
function isPlatformRole(name: string): boolean {
  return /^(system:|dedicated-|cluster-admin$)/.test(name);
}

/** The first few of the texts, each under the label. */
export function some(label: string, texts: readonly string[]): Finding[] {
  const more = texts.length > MOST_SHOWN ? [`and ${texts.length - MOST_SHOWN} more`] : [];
  return [...texts.slice(0, MOST_SHOWN), ...more].map((text) => [label, text]);
}
