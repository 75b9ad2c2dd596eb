import type { Authority } from '../authority/authority.js';
import type { Call } from '../http/call.js';
import { type Eventually, Refusal } from '../http/refusal.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Caller } from './authenticator.js';

/** Yields the caller unchanged, the user whom they may impersonate, or a refusal. */
export type Impersonate = (caller: Caller, call: Call) => Eventually<Caller | Refusal>;

export function impersonation(_authority: Pick<Authority, 'authorize'>, _telemetry: Telemetry): Impersonate {
  return (caller, { headers }) => {
    for (const name in headers) {
      if (name.startsWith('impersonate-')) {
        return new Refusal('forbidden', 'You may not impersonate. Remove the Impersonate-* headers.', `sent ${name}`);
      }
    }
    return caller;
  };
}
