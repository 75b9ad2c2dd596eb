import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';

// An app behind Postern shares its origin, so the browser does not keep the app's scripts out of these pages.
// What follows closes the easy ways in. Only a host name of its own closes them all.

/** A page that opens one of these in a window gets no handle on it, unless it sends the same header. */
export const NO_OPENER: Readonly<Record<string, string>> = { 'cross-origin-opener-policy': 'same-origin' };

/** Refuses what a browser fetches on a script's behalf. Clients that are not browsers send no such header. */
export function refuseScripts({ headers }: Call): void {
  const destination = headers['sec-fetch-dest'];
  if (destination === undefined || destination === 'document' || destination === 'iframe') return;
  const message = 'Scripts may not use this address. Open it as a page.';
  throw new Refusal('forbidden', message, 'Sec-Fetch-Dest shows that this is not a page being opened');
}
