import type { PolicyRule } from '../resources/kinds/rbac.js';
import { matchesPattern, splitResource } from './rules.js';

type Covers = (pattern: string, name: string) => boolean;

const coversName: Covers = (pattern, name) => pattern === '*' || pattern === name;

const coversResource: Covers = (pattern, name) =>
  coversName(pattern, name) || (pattern.startsWith('*/') && pattern.slice(2) === splitResource(name).subresource);

/** A rule that allows just what both of these allow. Nothing if they share no action. */
export function overlap(one: PolicyRule, other: PolicyRule): PolicyRule | undefined {
  const verbs = shared(one.verbs, other.verbs, coversName);
  if (verbs.length === 0) return undefined;
  const nonResourceURLs = shared(one.nonResourceURLs, other.nonResourceURLs, matchesPattern);
  if (nonResourceURLs.length > 0) return { verbs, nonResourceURLs };

  const apiGroups = shared(one.apiGroups, other.apiGroups, coversName);
  const resources = shared(one.resources, other.resources, coversResource);
  if (apiGroups.length === 0 || resources.length === 0) return undefined;
  const [names, otherNames] = [one.resourceNames, other.resourceNames].filter((list) => list?.length);
  const resourceNames = otherNames ? names?.filter((name) => otherNames.includes(name)) : names;
  return resourceNames?.length === 0 ? undefined : { verbs, apiGroups, resources, resourceNames };
}

/** The entries of each list that the other covers. */
function shared(one: readonly string[] = [], other: readonly string[] = [], covers: Covers): string[] {
  const covered = (names: readonly string[], patterns: readonly string[]): string[] =>
    names.filter((name) => patterns.some((pattern) => covers(pattern, name)));
  return [...new Set([...covered(one, other), ...covered(other, one)])];
}
