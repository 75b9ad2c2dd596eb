import type { Authority } from '../authority/authority.js';
import type { Call } from '../http/call.js';
import { type Authenticator, asCaller } from './authenticator.js';

/** RFC 6750 section 2.1. */
export function bearerTokenOf({ headers: { authorization } }: Call): string | undefined {
  if (authorization === undefined || !/^bearer[ \t]/i.test(authorization)) return undefined;
  return authorization.slice(7).trimStart();
}

export function bearerAuthenticator(authority: Authority): Authenticator {
  return (call) => {
    const token = bearerTokenOf(call);
    return token ? asCaller(authority.identify({ type: 'bearer', token }, call), 'bearer', token) : undefined;
  };
}
