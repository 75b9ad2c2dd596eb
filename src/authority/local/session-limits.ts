import type { Store } from '../../store/store.js';
import { Session } from './records.js';

/** In milliseconds. */
export interface SessionLimits {
  readonly idleTimeout: number;
  readonly maxAge: number;
}

const BATCH = 200;

/** When a session ends unless it is used. Limits that were lowered since it began apply too. */
export function endUnder(limits: SessionLimits, { startedAt, lastSeenAt, expiresAt }: Session): number {
  return Math.min(expiresAt, startedAt + limits.maxAge, lastSeenAt + limits.idleTimeout);
}

/** Deletes the sessions that have ended under these limits, so that higher ones do not bring them back. */
export async function deleteEnded(store: Store, limits: SessionLimits): Promise<void> {
  const hasEnded = (session: Session): boolean => Date.now() >= endUnder(limits, session);
  const ended = (await store.list(Session)).filter(hasEnded);
  for (let from = 0; from < ended.length; from += BATCH) {
    await store.transaction(async (writer) => {
      for (const { metadata } of ended.slice(from, from + BATCH)) await writer.delete(Session, metadata.name);
    });
  }
}
