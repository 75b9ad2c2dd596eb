import { matchesHost, withinDomain } from '../http/hosts.js';
import type { Problem } from '../settings/validate.js';
import type { Draft } from './draft.js';
import { patternDoubt } from './path-patterns.js';
import type { Settings } from './schema.js';
import { shadowingRules } from './shadowed-rules.js';

/** Faults between settings. It reads the draft, so that they are reported even while other settings are wrong. */
export function conflictsIn(draft: Draft): Problem[] {
  const problems: Problem[] = [];
  const repeats = (list: string, field: string, message: string, keyOf: (at: number) => unknown): void => {
    const seen = new Set<unknown>();
    for (const at of draft.list([list]).keys()) {
      const key = keyOf(at);
      if (key !== undefined && seen.has(key)) problems.push({ path: [list, at, field], message });
      seen.add(key);
    }
  };
  repeats('identityProviders', 'name', 'another provider has this name', (at) =>
    draft.get(['identityProviders', at, 'name']),
  );
  repeats('upstreams', 'path', 'another upstream has the same host and path', (at) => {
    const [url, host = '', path] = ['url', 'host', 'path'].map((field) => draft.get(['upstreams', at, field]));
    const mount = path ?? /^https?:\/\/[^/]+(.*)/i.exec(String(url))?.[1] ?? '';
    return `${String(host).toLowerCase()} ${String(mount).replace(/\/+$/, '')}`;
  });

  for (const at of draft.list(['upstreams']).keys()) {
    if (draft.get(['upstreams', at, 'url']) !== undefined || draft.list(['trustedProxies']).length > 0) continue;
    const message = 'is required, unless Postern only checks requests for a front proxy in trustedProxies';
    problems.push({ path: ['upstreams', at, 'url'], message });
  }

  if (draft.get(['listen', 'https']) && !draft.get(['tls', 'cert'])) {
    problems.push({
      path: ['listen', 'https'],
      message: 'needs a certificate: set tls.cert and tls.key (--tls-cert, --tls-key)',
    });
  }
  const [publicUrl, domain] = [draft.get(['publicUrl']), draft.get(['session', 'cookieDomain'])];
  if (typeof domain === 'string' && typeof publicUrl === 'string' && URL.canParse(publicUrl)) {
    if (!withinDomain(new URL(publicUrl).hostname, domain.toLowerCase().replace(/^\./, ''))) {
      const message = "does not cover publicUrl's host, so browsers would drop the cookie";
      problems.push({ path: ['session', 'cookieDomain'], message });
    }
  }
  return problems;
}

/** What is valid, but cannot be what was meant. */
export function doubtsAbout(settings: Settings): Problem[] {
  const { upstreams, identityProviders, listen, tls, publicUrl, session } = settings;
  const doubts: Problem[] = [];
  for (const [index, { rules, path, host }] of upstreams.entries()) {
    const at = ['upstreams', index];
    if (rules.length === 0) doubts.push({ path: [...at, 'rules'], message: 'is empty, so every request is refused' });
    const mountDoubt = patternDoubt(path);
    if (mountDoubt) doubts.push({ path: [...at, 'path'], message: mountDoubt });
    const shadowing = shadowingRules(rules);
    for (const [position, rule] of rules.entries()) {
      const pathDoubt = patternDoubt(rule.path);
      if (pathDoubt) doubts.push({ path: [...at, 'rules', position, 'path'], message: pathDoubt });
      const earlier = (shadowing[position] ?? []).map((other) => `rules[${other}]`).join(' or ');
      const outside = !under(rule.path, path) && !under(path, rule.path);
      const cause = earlier ? `${earlier} matches first` : outside && `it lies outside the mount point ${path}`;
      if (cause) doubts.push({ path: [...at, 'rules', position], message: `this rule is never reached: ${cause}` });
    }
    const redirects = identityProviders.some(({ type }) => ['OpenID', 'Google', 'GitHub'].includes(type));
    const shared = host && session.cookieDomain && withinDomain(host, session.cookieDomain);
    if (redirects && host && publicUrl && !shared && !matchesHost(host, new URL(publicUrl).hostname)) {
      const message =
        "browsers return from a provider to publicUrl's host; set session.cookieDomain to share their sign-in with this one";
      doubts.push({ path: [...at, 'host'], message });
    }
  }
  if ((tls.cert || tls.clientCA) && !listen.https && !listen.api) {
    doubts.push({ path: ['tls'], message: 'has no effect without listen.https or listen.api' });
  }
  if (identityProviders.some(({ type }) => type === 'RequestHeader') && !listen.https) {
    doubts.push({
      path: ['listen'],
      message: 'a RequestHeader provider needs listen.https, to see client certificates',
    });
  }
  if (identityProviders.length === 0 && settings.jwtIssuers.length === 0 && !tls.clientCA) {
    doubts.push({ path: ['identityProviders'], message: 'there are none, so nobody can sign in; try --htpasswd-file' });
  }
  return doubts;
}

function under(path: string, parent: string): boolean {
  return `${path}/`.startsWith(`${parent.replace(/\/+$/, '')}/`);
}
