import type { RuleSettings } from './upstreams.js';

const ANY_METHOD = '*';

/** For one path, the position of the first rule that names each method. */
type FirstByMethod = Map<string, number>;

/**
 * For each rule, the positions of the earlier rules that take all of its requests, or none if it can be reached.
 * A rule is looked up under its own path and that path's parents, so the time grows in step with the number of rules.
 */
export function shadowingRules(rules: readonly Pick<RuleSettings, 'path' | 'methods'>[]): number[][] {
  const byPath = new Map<string, FirstByMethod>();
  return rules.map((rule, position) => {
    const path = rule.path.replace(/\/+$/, '');
    const methods = rule.methods ?? [ANY_METHOD];
    const covering = selfAndParents(path).flatMap((prefix) => byPath.get(prefix) ?? []);
    const earlier = methods.map((method) => firstMatch(covering, method));

    const own: FirstByMethod = byPath.get(path) ?? new Map();
    for (const method of methods) if (!own.has(method)) own.set(method, position);
    byPath.set(path, own);

    const isShadowed = earlier.every(Number.isFinite);
    return isShadowed ? [...new Set(earlier)].sort((a, b) => a - b) : [];
  });
}

/** For `/a/b`: the empty text for the root, `/a` and `/a/b`. */
function selfAndParents(path: string): string[] {
  const slashes = [...`${path}/`.matchAll(/\//g)];
  return slashes.map(({ index }) => path.slice(0, index));
}

/** Infinity if no rule matches the method. */
function firstMatch(covering: readonly FirstByMethod[], method: string): number {
  const names = method === 'HEAD' ? [method, 'GET', ANY_METHOD] : [method, ANY_METHOD];
  const positions = covering.flatMap((first) => names.map((name) => first.get(name) ?? Infinity));
  return Math.min(...positions);
}
