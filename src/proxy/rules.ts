import { METHODS } from 'node:http';
import type { Authority } from '../authority/authority.js';
import type { Allow, ReviewSettings, RuleSettings } from '../config/upstreams.js';
import { after, Refusal } from '../http/refusal.js';
import { isAnonymous, isScoped, type Principal } from '../rbac/principal.js';
import { PathPrefix } from './target.js';
import type { Check, Rule } from './upstream.js';

const VERBS: Readonly<Record<string, string>> = {
  GET: 'get',
  HEAD: 'get',
  OPTIONS: 'get',
  POST: 'create',
  PUT: 'update',
  PATCH: 'patch',
  DELETE: 'delete',
};

export function reviewVerb(review: ReviewSettings, method: string): string {
  return review.verb ?? VERBS[method] ?? method.toLowerCase();
}

export function compileRule(settings: RuleSettings, authority: Pick<Authority, 'authorize'>): Rule {
  const { path, methods, timeout, allow, label } = settings;
  return {
    path: new PathPrefix(path),
    // Apps answer HEAD with their GET handler.
    methods: methods && new Set(methods.includes('GET') ? [...methods, 'HEAD'] : methods),
    timeout,
    check: checkOf(allow, label, authority),
  };
}

/** The refusal for someone whom a rule does not admit: 401 if signing in might help, and otherwise 403. */
export function denied(principal: Principal, reason: string): Refusal {
  if (isAnonymous(principal)) return new Refusal('not_signed_in', 'Sign in first.', `not signed in; ${reason}`);
  const advice = isScoped(principal) ? 'Use a token with wider scopes, or ask' : 'Ask';
  return new Refusal('forbidden', `You may not open this address. ${advice} your administrator for access.`, reason);
}

function checkOf(allow: Allow, label: string, authority: Pick<Authority, 'authorize'>): Check {
  if (allow === 'anyone') return () => undefined;
  const named = allow === 'authenticated' ? (principal: Principal) => !isAnonymous(principal) : namedBy(allow);
  const review = allow === 'authenticated' ? undefined : allow.review;
  // The same object each time, since authorities remember decisions by it.
  const actions = new Map(review && METHODS.map((method) => [method, { ...review, verb: reviewVerb(review, method) }]));
  return ({ principal }, { method }) => {
    // Scopes speak of resources, so only a review can tell whether they cover a request.
    if (named(principal) && !isScoped(principal)) return undefined;
    if (!review)
      return denied(principal, `${label} ${isScoped(principal) ? 'takes no scoped token' : 'does not admit them'}`);
    const decision = authority.authorize(
      principal,
      actions.get(method) ?? { ...review, verb: reviewVerb(review, method) },
    );
    return after(decision, ({ allowed, reason }) => (allowed ? undefined : denied(principal, `${label}: ${reason}`)));
  };
}

function namedBy(allow: Exclude<Allow, string>): (principal: Principal) => boolean {
  const [users, groups, domains] = [new Set(allow.users), new Set(allow.groups), new Set(allow.emailDomains)];
  return (principal) =>
    users.has(principal.name) ||
    (groups.size > 0 && principal.groups.some((group) => groups.has(group))) ||
    (domains.size > 0 && !principal.emailUnverified && domains.has(emailDomainOf(principal.email)));
}

/** Empty unless the address has exactly one `@`. Only ASCII is folded: the Kelvin sign must not become a `k`. */
export function emailDomainOf(email = ''): string {
  return /^[^@\s]+@([\w.-]+)$/.exec(email)?.[1]?.toLowerCase() ?? '';
}
