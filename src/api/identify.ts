import { type Authenticator, firstOf } from '../authn/authenticator.js';
import { bearerAuthenticator, bearerTokenOf } from '../authn/bearer.js';
import { certificateAuthenticator } from '../authn/certificate.js';
import type { Impersonate } from '../authn/impersonation.js';
import type { Authority } from '../authority/authority.js';
import { Refusal } from '../http/refusal.js';
import type { AccountTokens } from '../projects/authenticator.js';
import { OWN_AUDIENCE } from '../projects/tokens.js';
import type { Reader } from '../store/store.js';
import type { Services } from './endpoint.js';

/** In front of an app, a token of no known kind is the app's. Here it is nobody's. */
const unknownTokens: Authenticator = (call) =>
  bearerTokenOf(call)
    ? new Refusal('invalid_credential', 'The token is not valid. Sign in again.', 'a bearer token of no known kind')
    : undefined;

/** The API takes no credential that a browser sends by itself, so no other site can make one call it. */
export function identifier(authority: Authority, impersonate: Impersonate, clientCAs: string): Services['identify'] {
  const authenticate = firstOf([bearerAuthenticator(authority), unknownTokens, certificateAuthenticator(clientCAs)]);
  return async (call) => {
    const caller = await authenticate(call);
    if (caller instanceof Refusal) throw caller;
    call.user = caller.principal.name;
    if (caller.via === 'certificate' && call.headers.origin !== undefined) {
      const message = 'A web page cannot use your client certificate to call the API. Send a token instead.';
      throw new Refusal('forbidden', message, 'a client certificate came with an Origin header');
    }
    const effective = await impersonate(caller, call);
    if (effective instanceof Refusal) throw effective;
    return effective.principal;
  };
}

export function tokenReviewer(authority: Authority, accounts: AccountTokens, store: Reader): Services['reviewToken'] {
  return async (call, token, audiences) => {
    if (accounts.recognizes(token)) return accounts.verify(token, store, audiences);
    if (audiences.length > 0 && !audiences.includes(OWN_AUDIENCE)) return { reason: 'it is for another audience' };
    const principal = await authority.identify({ type: 'bearer', token }, call);
    if (principal instanceof Refusal && principal.status >= 500) throw principal;
    if (!principal || principal instanceof Refusal) return { reason: principal?.reason ?? 'it is of no known kind' };
    return { principal, audiences: [OWN_AUDIENCE] };
  };
}
