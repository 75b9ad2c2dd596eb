import { randomInt } from 'node:crypto';

/** With six random digits, a version is exact as a JavaScript number for the first nine billion revisions. */
const RANDOM_RANGE = 1_000_000;

/**
 * A `resourceVersion` is a revision followed by random digits. A restored database uses the lost revisions again, and
 * the digits keep a client's version from the lost history from passing for one of the new history.
 */
export function newVersion(revision: number): string {
  return String(revision * RANDOM_RANGE + randomInt(RANDOM_RANGE));
}

/** Release 0.1 wrote versions without the digits. For those the result is lower than the true revision. */
export function revisionIn(version: string): number {
  return Math.floor(Number(version) / RANDOM_RANGE);
}
