import type { Eventually } from '../../http/refusal.js';
import { accountPrincipal } from '../../projects/principal.js';
import type { Action, Decision } from '../../rbac/action.js';
import type { Principal } from '../../rbac/principal.js';
import { apiGroupOf } from '../../resources/kind.js';
import { describeProblem, type Problem, validate } from '../../settings/validate.js';
import type { Store } from '../../store/store.js';
import { annotationsWithRanges, type Claim, RangesError } from './allocation.js';
import { type Constraint, SecurityContextConstraints } from './constraint.js';
import { DEFAULT_CONSTRAINTS } from './defaults.js';
import { type Pod, serviceAccountOf } from './pod.js';
import { type Ranges, rangeAnnotations } from './ranges.js';

export const SECURITY_GROUP = apiGroupOf(SecurityContextConstraints);

/** Where constraints, namespaces and grants are looked up. */
export interface PolicySource {
  readonly store: Store;
  authorize(principal: Principal, action: Action): Eventually<Decision>;
}

export function principalOfPod(pod: Pod, namespace: string): Principal {
  return accountPrincipal({ namespace, name: serviceAccountOf(pod) });
}

/** The constraints that name one of `principals`, or that RBAC lets one of them `use` in the namespace. */
export async function usableConstraints(
  source: PolicySource,
  principals: readonly Principal[],
  namespace: string,
): Promise<Constraint[]> {
  const all = [...DEFAULT_CONSTRAINTS, ...(await source.store.list(SecurityContextConstraints))];
  const usable: Constraint[] = [];
  for (const [name, constraint] of new Map(all.map((it) => [it.metadata.name, it]))) {
    const use = { verb: 'use', group: SECURITY_GROUP, resource: SecurityContextConstraints.plural, namespace, name };
    const mayUse = async (principal: Principal): Promise<boolean> =>
      constraint.users.includes(principal.name) ||
      constraint.groups.some((group) => principal.groups.includes(group)) ||
      (await source.authorize(principal, use)).allowed;
    if ((await Promise.all(principals.map(mayUse))).includes(true)) usable.push(constraint);
  }
  return usable;
}

/** Throws a `RangesError` for a malformed annotation: skipping the constraints that need it would favour laxer ones. */
export async function rangesOf(store: Store, claim: Claim): Promise<Ranges> {
  const parsed = validate(rangeAnnotations, await annotationsWithRanges(store, claim));
  if (!parsed.problems) return parsed.value;
  throw new RangesError(
    `the namespace "${claim.namespace}" has a bad annotation: ${describeProblems(parsed.problems)}`,
  );
}

export function describeProblems(problems: readonly Problem[]): string {
  return problems.map(describeProblem).join(', ');
}
