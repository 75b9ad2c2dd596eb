import type { Call } from '../http/call.js';
import { after, type Eventually, Refusal } from '../http/refusal.js';
import { ANONYMOUS, type Principal } from '../rbac/principal.js';

export interface Caller {
  /** The effective user: after impersonation, the one who is impersonated. */
  readonly principal: Principal;
  /** The credential that was used. After `bearer` and `basic`, the Authorization header is kept from the app. */
  readonly via: 'session' | 'bearer' | 'websocket' | 'basic' | 'certificate' | 'none';
  /** The bearer token, if one was used. */
  readonly token?: string;
}

/** Reads one kind of credential. Nothing means that the request has none of that kind for Postern. */
export type Authenticator = (call: Call) => Eventually<Caller | Refusal | undefined>;

export type Authenticate = (call: Call) => Eventually<Caller | Refusal>;

const NOBODY: Caller = { principal: ANONYMOUS, via: 'none' };

/** The first authenticator that answers decides. If none does, the caller is anonymous. */
export function firstOf(authenticators: readonly Authenticator[]): Authenticate {
  const from = (first: number, call: Call): Eventually<Caller | Refusal> => {
    for (let at = first; at < authenticators.length; at++) {
      const answer = authenticators[at]?.(call);
      if (answer instanceof Promise) return answer.then((late) => late ?? from(at + 1, call));
      if (answer) return answer;
    }
    return NOBODY;
  };
  return (call) => from(0, call);
}

/** Refuses what `authenticator` refuses, but leaves it to later ones to say who is calling. */
export function refusalsOf(authenticator: Authenticator): Authenticator {
  return (call) => after(authenticator(call), (answer) => (answer instanceof Refusal ? answer : undefined));
}

/** An authority's answer, as an authenticator's. */
export function asCaller(
  answer: Eventually<Principal | Refusal | undefined>,
  via: Caller['via'],
  token?: string,
): Eventually<Caller | Refusal | undefined> {
  return after(answer, (principal) =>
    !principal || principal instanceof Refusal ? principal : { principal, via, token },
  );
}
