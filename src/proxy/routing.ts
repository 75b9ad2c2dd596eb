import { matchesHost } from '../http/hosts.js';
import { Refusal } from '../http/refusal.js';
import type { Target } from './target.js';
import type { Rule, Upstream } from './upstream.js';

export interface Route {
  readonly upstream: Upstream;
  readonly rule: Rule;
  /** That rule, and every other that would apply if the app read the path another way. All must allow the request. */
  readonly rules: readonly Rule[];
}

/** Exact hosts before wildcards before any host; among equals, the longest mount point first. */
export function inMatchingOrder(upstreams: readonly Upstream[]): Upstream[] {
  const precision = ({ host }: Upstream): number => (host === undefined ? 0 : host[0] === '*' ? host.length : 1000);
  return upstreams.toSorted((a, b) => precision(b) - precision(a) || b.path.length - a.path.length);
}

/** @param upstreams In matching order. */
export function pickRoute(upstreams: readonly Upstream[], target: Target, method: string): Route | Refusal {
  const rules: Rule[] = [];
  for (const upstream of upstreams) {
    if (upstream.host !== undefined && !matchesHost(upstream.host, target.hostname)) continue;
    const mounted = upstream.path.covers(target);
    if (!mounted && !upstream.path.mayCover(target)) continue;
    const before = rules.length;
    const rule = collectRules(upstream, target, method, rules);
    if (mounted && rule) return { upstream, rule, rules };
    if (mounted || rules.length === before) {
      const message = 'No rule opens this address to anyone. Check it, or ask your administrator.';
      return new Refusal('forbidden', message, `no rule of ${upstream.name} matches`);
    }
  }
  return new Refusal(
    'not_found',
    'Nothing is served at this address. Check the host and the path.',
    'no upstream matches',
  );
}

/** Adds the rules that may apply to `found`, up to the first that surely does, which it returns. */
function collectRules(upstream: Upstream, target: Target, method: string, found: Rule[]): Rule | undefined {
  for (const rule of upstream.rules) {
    if (rule.methods && !rule.methods.has(method)) continue;
    const surely = rule.path.covers(target);
    if (surely || rule.path.mayCover(target)) found.push(rule);
    if (surely) return rule;
  }
  return undefined;
}
