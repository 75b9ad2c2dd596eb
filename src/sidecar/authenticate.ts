import { type Authenticate, type Caller, firstOf } from '../authn/authenticator.js';
import { passwordAuthenticator } from '../authn/basic.js';
import { bearerAuthenticator } from '../authn/bearer.js';
import { certificateAuthenticator } from '../authn/certificate.js';
import { sessionAuthenticator } from '../authn/session.js';
import { websocketAuthenticator } from '../authn/websocket.js';
import type { Authority } from '../authority/authority.js';
import type { SidecarConfig } from '../authority/remote/remote-authority.js';
import type { Cookies } from '../http/cookies.js';
import { ANONYMOUS } from '../rbac/principal.js';
import { frontProxyAuthenticator } from './front-proxy.js';
import { bypassOf, delegationsOf } from './paths.js';

/** The caller on an open path. Its credentials are not looked at: they are the app's. */
export const BYPASSING: Caller = { principal: ANONYMOUS, via: 'none' };

/** In oauth-proxy's order: an open path, a cookie, the password file, and then what a client has brought. */
export function sidecarAuthenticator(
  { sidecar, tls }: SidecarConfig,
  authority: Authority,
  cookies: Cookies,
): Authenticate {
  const isBypassed = bypassOf(sidecar.bypass);
  const { paths = [], frontProxy } = sidecar.delegation ?? {};
  const delegations = delegationsOf(paths);
  const delegated = firstOf([
    ...(frontProxy ? [frontProxyAuthenticator(frontProxy)] : []),
    ...(tls.clientCA ? [certificateAuthenticator(tls.clientCA)] : []),
    bearerAuthenticator(authority),
    websocketAuthenticator(authority),
  ]);
  return firstOf([
    (call) => (isBypassed(call) ? BYPASSING : undefined),
    sessionAuthenticator(authority, cookies),
    // No challenge is ever sent, so no browser holds these credentials, and no `X-CSRF-Token` is needed.
    ...(authority.checksPasswords ? [passwordAuthenticator(authority)] : []),
    (call) => (delegations(call) ? delegated(call) : undefined),
  ]);
}
