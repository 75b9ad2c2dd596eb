import type { Logger } from 'pino';
import type { Resource, StoredKind } from '../../resources/kind.js';
import { type Store, upsert } from '../../store/store.js';
import { RetryingTask } from './retrying-task.js';
import { deleteEnded, type SessionLimits } from './session-limits.js';

interface LimitsRecord extends Resource, SessionLimits {
  /** The process that wrote it has stopped, so any that still runs replaces it. */
  stopped?: boolean;
}
const LimitsRecord: StoredKind<LimitsRecord> = { apiVersion: 'postern.io/v1', kind: 'SessionLimits' };
const NAME = 'current';

/**
 * Keeps the limits in the store, so that the next start can tell which sessions have ended. While processes differ,
 * each raises the stored limits to its own, because a session that any of them accepts has not ended.
 */
export class StoredSessionLimits {
  private own?: SessionLimits;
  /** Whether this process has stored the limits that it has now. */
  private isRecorded = false;
  private hasSeenOthers = false;
  private readonly task: RetryingTask;
  private readonly unsubscribe: () => void;

  constructor(
    private readonly store: Store,
    log: Logger,
  ) {
    this.task = new RetryingTask(() => this.write(), log, 'could not store the session limits');
    this.unsubscribe = store.subscribe({
      change: ({ object }) => {
        if (object.kind !== LimitsRecord.kind || !this.own) return;
        const stored = object as LimitsRecord;
        if (isSame(stored, this.own) && !stored.stopped) return;
        this.hasSeenOthers = true;
        if (this.isRecorded) void this.task.run();
      },
      reset: () => {
        this.isRecorded = false;
      },
    });
  }

  /** Call this before `next` applies. If it raises a limit, the sessions that have ended under the old one are deleted. */
  async change(next: SessionLimits): Promise<void> {
    if (this.own && isSame(this.own, next)) return;
    const old = this.own ?? (await this.store.get(LimitsRecord, NAME));
    if (old && !isSame(old, higherOf(old, next))) await deleteEnded(this.store, old);
    this.own = { idleTimeout: next.idleTimeout, maxAge: next.maxAge };
    this.isRecorded = false;
  }

  /** Call this once the limits apply. It never throws: a write that fails is tried again. */
  async record(): Promise<void> {
    if (!this.isRecorded) await this.task.run();
  }

  /** Lets the processes that remain store their own limits, which may be lower. */
  async close(): Promise<void> {
    this.unsubscribe();
    this.task.stop();
    const { own } = this;
    if (!own || !this.hasSeenOthers) return;
    await this.store
      .transaction((writer) => upsert(writer, LimitsRecord, { name: NAME }, () => ({ ...own, stopped: true })))
      .catch(() => undefined);
  }

  private async write(): Promise<boolean> {
    const { own, isRecorded } = this;
    if (!own) return true;
    // This is set first, so that a change which arrives during the write is answered too.
    this.isRecorded = true;
    try {
      await this.store.transaction(async (writer) => {
        const stored = await writer.get(LimitsRecord, NAME);
        const inForce = stored?.stopped ? undefined : stored;
        const limits = inForce && isRecorded ? higherOf(inForce, own) : own;
        if (inForce && isSame(inForce, limits)) return;
        if (inForce) this.hasSeenOthers = true;
        await upsert(writer, LimitsRecord, { name: NAME }, () => ({ ...limits, stopped: false }));
      });
    } catch (error) {
      this.isRecorded = false;
      throw error;
    }
    return true;
  }
}

function isSame(one: SessionLimits, other: SessionLimits): boolean {
  return one.idleTimeout === other.idleTimeout && one.maxAge === other.maxAge;
}

function higherOf(one: SessionLimits, other: SessionLimits): SessionLimits {
  return { idleTimeout: Math.max(one.idleTimeout, other.idleTimeout), maxAge: Math.max(one.maxAge, other.maxAge) };
}
