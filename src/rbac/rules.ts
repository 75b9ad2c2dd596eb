import type { PolicyRule } from '../resources/kinds/rbac.js';
import type { Action, ResourceAction } from './action.js';

type Names = readonly string[] | undefined;

/** A rule on resources. Each argument is a list separated by spaces; no groups means the core group. */
export function rule(verbs: string, groups: string, resources: string, names?: string): PolicyRule {
  const whole = { verbs: verbs.split(' '), apiGroups: groups.split(' '), resources: resources.split(' ') };
  return names === undefined ? whole : { ...whole, resourceNames: names.split(' ') };
}

export function pathRule(verbs: string, paths: string): PolicyRule {
  return { verbs: verbs.split(' '), nonResourceURLs: paths.split(' ') };
}

export const EVERYTHING: readonly PolicyRule[] = [rule('*', '*', '*'), pathRule('*', '*')];

/** `pods`, or `pods/log`. */
export function resourcePath({ resource, subresource }: ResourceAction): string {
  return subresource ? `${resource}/${subresource}` : resource;
}

export function ruleAllows(rule: PolicyRule, action: Action): boolean {
  if (!lists(rule.verbs, action.verb)) return false;
  if ('path' in action) return rule.nonResourceURLs?.some((pattern) => matchesPattern(pattern, action.path)) ?? false;
  return (
    lists(rule.apiGroups, action.group ?? '') &&
    resourceMatches(rule.resources, action) &&
    (!rule.resourceNames?.length || (!!action.name && rule.resourceNames.includes(action.name)))
  );
}

export function anyAllows(rules: readonly PolicyRule[], action: Action): boolean {
  return rules.some((rule) => ruleAllows(rule, action));
}

function lists(names: Names, name: string): boolean {
  return names !== undefined && (names.includes(name) || names.includes('*'));
}

function resourceMatches(resources: Names, action: ResourceAction): boolean {
  if (lists(resources, resourcePath(action))) return true;
  return !!action.subresource && (resources?.includes(`*/${action.subresource}`) ?? false);
}

/** A final `*` matches any ending. */
export function matchesPattern(pattern: string, text: string): boolean {
  return pattern.endsWith('*') ? text.startsWith(pattern.slice(0, -1)) : pattern === text;
}

/**
 * What `wanted` allows and `held` does not, one verb on one thing at a time. A `*` that is wanted is taken as a name,
 * so that only a `*` covers it.
 */
export function* uncovered(held: readonly PolicyRule[], wanted: readonly PolicyRule[]): Generator<PolicyRule> {
  for (const rule of wanted) {
    for (const verb of new Set(rule.verbs)) {
      for (const path of new Set(rule.nonResourceURLs)) {
        if (!anyAllows(held, { verb, path })) yield { verbs: [verb], nonResourceURLs: [path] };
      }
      for (const group of new Set(rule.apiGroups)) {
        // Asked first, so that a rule with long lists costs little to someone who holds it all.
        if (anyAllows(held, { verb, group, resource: '*' })) continue;
        for (const path of new Set(rule.resources)) yield* uncoveredNames(held, verb, group, path, rule.resourceNames);
      }
    }
  }
}

function* uncoveredNames(
  held: readonly PolicyRule[],
  verb: string,
  group: string,
  path: string,
  names: Names,
): Generator<PolicyRule> {
  const action = { verb, group, ...splitResource(path) };
  if (anyAllows(held, action)) return;
  const missing = { verbs: [verb], apiGroups: [group], resources: [path] };
  if (!names?.length) yield missing;
  for (const name of new Set(names)) {
    if (!anyAllows(held, { ...action, name })) yield { ...missing, resourceNames: [name] };
  }
}

/** The reverse of `resourcePath`. */
export function splitResource(path: string): Pick<ResourceAction, 'resource' | 'subresource'> {
  const [, resource, subresource] = /^([^/]*)\/(.+)$/s.exec(path) ?? [];
  return resource === undefined ? { resource: path } : { resource, subresource };
}
