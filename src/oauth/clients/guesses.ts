import { LRUCache } from 'lru-cache';
import { detached } from '../../http/detached.js';
import { networkOf } from '../../http/hosts.js';
import { Refusal } from '../../http/refusal.js';

const WINDOW_SECONDS = 60;
const FREE_GUESSES = 20;
/** Nobody guesses a random secret of this length. So it is never held up, and a stranger cannot lock its client out. */
const UNGUESSABLE_LENGTH = 32;

/** Slows the guessing of short client secrets (RFC 6749 section 2.3.1), by client and address, in this process. */
export class Guesses {
  private readonly wrong = new LRUCache<string, number>({ max: 10_000, ttl: WINDOW_SECONDS * 1000, noUpdateTTL: true });

  /** Counts a secret that has been checked. Past the limit it throws a `Refusal`, whether or not that was right. */
  count(clientId: string, address: string, secret: string, right: boolean): void {
    if (secret === '' || secret.length >= UNGUESSABLE_LENGTH) return;
    const key = `${networkOf(address)} ${clientId}`;
    const wrong = this.wrong.get(key) ?? 0;
    if (wrong >= FREE_GUESSES) {
      const message = 'Too many wrong client secrets. Try again in a minute.';
      const headers = { 'retry-after': String(WINDOW_SECONDS) };
      throw new Refusal('throttled', message, `too many wrong secrets for ${clientId}`, headers);
    }
    if (!right) this.wrong.set(detached(key), wrong + 1);
  }
}
