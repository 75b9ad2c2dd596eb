import type { Impersonate } from '../authn/impersonation.js';
import type { Authority } from '../authority/authority.js';
import type { UpstreamSettings } from '../config/upstreams.js';
import type { Cookies } from '../http/cookies.js';
import { after, Refusal } from '../http/refusal.js';
import type { SigningKeys } from '../keys/signing-keys.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { assertionHeader } from './assertion.js';
import { type Destination, Relay } from './forward.js';
import { identityHeaders } from './identity-headers.js';
import { type HeaderPolicy, requestHeaders } from './request-headers.js';
import { compileRule } from './rules.js';
import { PathPrefix } from './target.js';
import { Pool } from './transport/pool.js';
import { reuseOf } from './transport/reuse.js';
import type { Upstream } from './upstream.js';

export interface UpstreamParts {
  readonly authority: Pick<Authority, 'authorize'>;
  readonly impersonate: Impersonate;
  readonly cookies: Cookies;
  readonly signingKeys: SigningKeys;
  readonly config: { readonly publicUrl: string };
  readonly telemetry: Telemetry;
}

const ONLY_CHECKED = new Refusal(
  'not_found',
  'Postern does not forward to this app. Reach it through its front proxy.',
  'the upstream has no url',
);

/** An ordinary app, which learns who is calling from headers. */
export function appUpstream(settings: UpstreamSettings, parts: UpstreamParts): Upstream {
  const { url, ca, timeout, passHostHeader, rules } = settings;
  const destination: Destination | undefined = url && {
    pool: new Pool({ ...url, ca }, reuseOf(settings)),
    timeout,
    telemetry: parts.telemetry,
  };
  const policy: HeaderPolicy = {
    cookies: parts.cookies,
    host: passHostHeader || !url ? undefined : new URL(url.origin).host,
    judgesMethods: rules.some(({ methods, allow }) => methods || (typeof allow === 'object' && allow.review)),
  };
  const headersOf = identityHeaders(settings.passGroups);
  const assertionOf = assertionHeader(settings, parts.signingKeys, parts.config.publicUrl);
  return {
    name: settings.name,
    host: settings.host,
    path: new PathPrefix(settings.path),
    rules: rules.map((rule) => compileRule(rule, parts.authority)),
    allowedOrigins: settings.allowedOrigins,
    impersonate: parts.impersonate,
    identityHeaders: ({ principal }) =>
      assertionOf
        ? after(assertionOf(principal), (signed) => [...headersOf(principal), ...signed])
        : headersOf(principal),
    forward: (admission, response, progress) =>
      destination
        ? new Relay(destination, admission, requestHeaders(admission, policy), response, progress).start()
        : progress.failed(admission.call, response, ONLY_CHECKED),
    close: async () => destination?.pool.close(),
  };
}
