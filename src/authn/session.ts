import type { Authority } from '../authority/authority.js';
import type { Call } from '../http/call.js';
import type { Cookies } from '../http/cookies.js';
import { after, Refusal } from '../http/refusal.js';
import { type Authenticator, asCaller } from './authenticator.js';

/** A browser may hold one cookie for the host and another for its domain. More are not worth unsealing. */
export const MAX_SESSION_COOKIES = 3;

/** A session that has ended is no credential at all: open routes stay open, and the others ask for a new sign-in. */
export function sessionAuthenticator(authority: Authority, cookies: Cookies): Authenticator {
  const from = (values: readonly string[], at: number, call: Call): ReturnType<Authenticator> => {
    const cookie = at < MAX_SESSION_COOKIES ? values[at] : undefined;
    if (cookie === undefined) return undefined;
    const answer = asCaller(authority.identify({ type: 'session', cookie }, call), 'session');
    return after(answer, (caller) => {
      if (caller instanceof Refusal && caller.code === 'not_signed_in') call.sessionEnded = caller.reason;
      else if (caller) return caller;
      return from(values, at + 1, call);
    });
  };
  return (call) => from(cookies.values(call, cookies.session), 0, call);
}
