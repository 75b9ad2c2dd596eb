import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';

// An app behind Postern shares its origin, so the browser does not keep the app's scripts out of these pages.
// What follows closes the easy ways in. Only a host name of its own closes them all.

/** A page that opens one of these in a window gets no handle on it, unless it sends the same header. */
export const NO_OPENER: Readonly<Record<string, string>> = { 'cross-origin-opener-policy': 'same-origin' };

/**
 * Refuses what a browser fetches on a script's behalf. Only browsers send a destination; Node's fetch sends a mode too.
 * But the mode decides, since a page that an app's service worker passes on loses its destination.
 */
export function refuseScripts({ headers }: Call): void {
  const { 'sec-fetch-dest': destination, 'sec-fetch-mode': mode } = headers;
  if (destination === undefined || destination === 'document' || mode === 'navigate') return;
  const message = 'Scripts may not use this address. Open it as a page.';
  throw new Refusal('forbidden', message, 'Sec-Fetch-Mode shows that this is not a page being opened');
}
