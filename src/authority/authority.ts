import type { Call } from '../http/call.js';
import type { Eventually, Refusal } from '../http/refusal.js';
import type { Action, Decision } from '../rbac/action.js';
import type { Principal } from '../rbac/principal.js';

export type Credential =
  | { readonly type: 'session'; readonly cookie: string }
  | { readonly type: 'bearer'; readonly token: string }
  | { readonly type: 'password'; readonly username: string; readonly password: string };

/** What the pipeline asks about access. With a warm cache it answers at once. It throws an `Outage` if it cannot. */
export interface Authority {
  /** Who holds this credential. Nothing if it is not this authority's to judge. An ended session may be `not_signed_in`. */
  identify(credential: Credential, call: Call): Eventually<Principal | Refusal | undefined>;
  /** Whether they may do this. Scopes count. */
  authorize(principal: Principal, action: Action): Eventually<Decision>;
  /** Where a browser signs in, and from there returns to `call`. */
  signInUrl(call: Call): string;
  /** Whether a Basic challenge could be answered. */
  readonly checksPasswords: boolean;
}
