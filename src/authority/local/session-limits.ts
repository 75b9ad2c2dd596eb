import type { Resource, StoredKind } from '../../resources/kind.js';
import { type Store, upsert } from '../../store/store.js';
import { Session } from './records.js';

/** In milliseconds. */
export interface SessionLimits {
  readonly idleTimeout: number;
  readonly maxAge: number;
}

/** The limits that were last applied, for the next start. */
const StoredLimits: StoredKind<Resource & SessionLimits> = { apiVersion: 'postern.io/v1', kind: 'SessionLimits' };
const NAME = 'current';
const BATCH = 200;

/** When a session ends unless it is used. Limits that were lowered since it began apply too. */
export function endUnder(limits: SessionLimits, { startedAt, lastSeenAt, expiresAt }: Session): number {
  return Math.min(expiresAt, startedAt + limits.maxAge, lastSeenAt + limits.idleTimeout);
}

/**
 * Call this before `next` applies. If it raises a limit, the sessions that have ended under the old one are deleted, so
 * that they do not come back.
 * @param running The limits that this process has had so far. At a start there are none.
 */
export async function changeSessionLimits(
  store: Store,
  running: SessionLimits | undefined,
  next: SessionLimits,
): Promise<void> {
  const { idleTimeout, maxAge } = next;
  const old = running ?? (await store.get(StoredLimits, NAME));
  if (old?.idleTimeout === idleTimeout && old.maxAge === maxAge) return;
  if (old && (idleTimeout > old.idleTimeout || maxAge > old.maxAge)) await deleteEnded(store, old);
  await store.transaction((writer) => upsert(writer, StoredLimits, { name: NAME }, () => ({ idleTimeout, maxAge })));
}

async function deleteEnded(store: Store, limits: SessionLimits): Promise<void> {
  const hasEnded = (session: Session): boolean => Date.now() >= endUnder(limits, session);
  const ended = (await store.list(Session)).filter(hasEnded);
  for (let from = 0; from < ended.length; from += BATCH) {
    await store.transaction(async (writer) => {
      for (const { metadata } of ended.slice(from, from + BATCH)) await writer.delete(Session, metadata.name);
    });
  }
}
