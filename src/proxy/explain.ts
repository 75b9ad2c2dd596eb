import { METHODS } from 'node:http';
import { z } from 'zod';
import type { Groups } from '../authority/local/groups.js';
import { suppose } from '../authority/local/suppose.js';
import type { Allow, RuleSettings, UpstreamSettings } from '../config/upstreams.js';
import { type Call, pathOf } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import type { Action } from '../rbac/action.js';
import { explainAction, type Finding } from '../rbac/explain.js';
import { namespaceOf, type Policy } from '../rbac/policy.js';
import { isScoped, type Principal } from '../rbac/principal.js';
import { isValidScope } from '../rbac/scopes.js';
import { listOf, strings } from '../resources/kind.js';
import { type Binding, Role } from '../resources/kinds/rbac.js';
import { Group } from '../resources/kinds/users.js';
import type { Reader } from '../store/store.js';
import { explainSimilarNames } from './explain-names.js';
import { inMatchingOrder, pickRoute } from './routing.js';
import { compileRule, reviewVerb } from './rules.js';
import { PathPrefix, parseTarget } from './target.js';
import type { Rule, Upstream } from './upstream.js';

const ADDRESS = /^(?:https?:\/\/([^/?#]+)|(?=\/))([^#]*)/i;

export const question = z.strictObject({
  user: z.string().min(1, 'must name someone'),
  groups: strings,
  email: z.string().optional(),
  scopes: listOf(z.string().refine(isValidScope, 'is not a scope, such as user:info or role:view:shop')),
  method: z
    .string()
    .toUpperCase()
    .refine((method) => METHODS.includes(method), 'is not an HTTP method'),
  url: z.string().regex(ADDRESS, 'must start with http://, https:// or /'),
});
export type Question = z.output<typeof question>;

export interface Explanation {
  readonly allowed: boolean;
  /** The status of a refusal. */
  readonly code?: number;
  readonly findings: readonly Finding[];
}

interface ExplainParts {
  readonly config: { readonly upstreams: readonly UpstreamSettings[]; readonly publicUrl?: string };
  readonly store: Reader;
  readonly policy: Policy;
  readonly groups: Groups;
  /** Whether Postern answers a path itself. */
  claims(path: string): boolean;
}

/** Why a request would pass or be refused. The verdict comes from the pipeline's own steps, so the two cannot differ. */
export async function explain(asked: Question, parts: ExplainParts): Promise<Explanation> {
  const { config, store, policy } = parts;
  const call = callFor(asked, config.publicUrl);
  if (parts.claims(call.path)) {
    const message = `Postern answers ${call.path} itself, so no upstream's rule applies. For the API, use "oc auth can-i --as".`;
    throw new Refusal('bad_request', message, 'asked to explain a path that is not proxied');
  }
  const principal = await suppose(store, parts.groups, asked);
  const findings = describePrincipal(principal);

  const settingsOf = new Map<Rule, RuleSettings>();
  const upstreams = config.upstreams.map(({ name, host, path, rules }) => {
    const compiled = rules.map((settings) => [compileRule(settings, policy), settings] as const);
    for (const entry of compiled) settingsOf.set(...entry);
    // Routing reads no more of an upstream than this.
    return {
      name,
      host,
      path: new PathPrefix(path),
      rules: compiled.map(([rule]) => rule) as readonly Rule[],
    } as Upstream;
  });
  const target = parseTarget(call);
  const route = target instanceof Refusal ? target : pickRoute(inMatchingOrder(upstreams), target, call.method);
  if (route instanceof Refusal)
    return { allowed: false, code: route.status, findings: [...findings, ['Cause', route.reason]] };

  for (const rule of route.rules) {
    const { label, path, methods, allow } = settingsOf.get(rule) as RuleSettings;
    const doubt = rule === route.rule ? '' : ', since an app could read the path as lying there';
    findings.push(['Rule', `${label}, for ${methods?.join(', ') ?? 'any method'} under ${path}${doubt}`]);
    findings.push(['Admits', describeAllow(allow)]);
    const refusal = await rule.check({ principal, via: 'none' }, call);
    let bindings: Binding[] = [];
    if (typeof allow === 'object' && allow.review) {
      const action: Action = { ...allow.review, verb: reviewVerb(allow.review, call.method) };
      const roles = await store.list(Role, { namespace: namespaceOf(action) ?? '' });
      bindings = policy.bindingsFor(action);
      // Someone who passes by name needs no advice on roles.
      if (refusal || policy.authorize(principal, action).allowed)
        findings.push(...explainAction(policy, principal, action, roles));
    } else if (refusal) {
      findings.push([
        'Missing',
        isScoped(principal) ? 'the scope user:full: only a review admits a narrower token' : 'to be one of those',
      ]);
    }
    if (!refusal) continue;
    if (typeof allow === 'object') {
      findings.push(...explainSimilarNames(principal, allow, bindings, await store.list(Group)));
    }
    return { allowed: false, code: refusal.status, findings };
  }
  return { allowed: true, findings };
}

/** The request as a browser would send it, but with `..` left in, which `URL` would resolve. Rules read no more than this. */
function callFor({ method, url: address }: Question, publicUrl = 'http://localhost'): Call {
  const [, host = new URL(publicUrl).host, rest = ''] = ADDRESS.exec(address) ?? [];
  const url = rest
    .replace(/^(?!\/)/, '/')
    .replace(/[^!-~]+/g, (text) => Buffer.from(text).toString('hex').replace(/../g, '%$&'));
  return { method, host, url, path: pathOf(url), headers: {} } as Call;
}

function describePrincipal({ name, email, groups, scopes }: Principal): Finding[] {
  const findings: Finding[] = [
    ['User', email ? `${name} <${email}>` : name],
    ['Groups', groups.join(', ')],
  ];
  return scopes ? [...findings, ['Scopes', scopes.join(' ')]] : findings;
}

function describeAllow(allow: Allow): string {
  if (typeof allow === 'string') return allow === 'anyone' ? 'anyone' : 'anyone who is signed in';
  const { users, groups, emailDomains, review } = allow;
  const lists = Object.entries({ 'the users': users, 'the groups': groups, 'addresses at': emailDomains });
  const named = lists.flatMap(([what, names]) => (names?.length ? `${what} ${names.join(', ')}` : []));
  return [...named, ...(review ? ['whoever passes the review'] : [])].join('; or ') || 'nobody';
}
