import { changesAfter, currentPosition, type Position } from './changes.js';
import type { Database } from './database.js';
import type { Subscriber } from './store.js';

/** Bounds how long another process's write takes to be seen here. */
const POLL_MS = 200;
/** How long caches are trusted after the last successful read of the feed. */
const MAX_STALENESS_MS = 5000;

/** By both clocks, since the one can be set back, and the other stops while the machine sleeps. */
const now = (): { wall: number; steady: number } => ({ wall: Date.now(), steady: performance.now() });

/**
 * Follows the table of changes. A reader that was cut off catches up where it stopped. Each read also proves that the
 * last change seen is still in the table. If it is not, the database was restored or the change was swept, and the
 * subscribers read everything again.
 */
export class Feed {
  private readonly subscribers = new Set<Subscriber>();
  private readonly timer = setInterval(() => this.sync().catch(() => undefined), POLL_MS).unref();
  private syncedAt = now();
  private running: Promise<unknown> = Promise.resolve();
  private waiting: Promise<void> | undefined;
  private resetDue = false;
  /** Whether the last read failed. */
  failing = false;
  /** Whether the subscribers must read everything again before they are trusted. */
  resetting = false;

  constructor(
    private readonly database: Database,
    public position: Position,
  ) {}

  get fresh(): boolean {
    if (this.resetting) return false;
    const { wall, steady } = this.syncedAt;
    return Date.now() - wall < MAX_STALENESS_MS && performance.now() - steady < MAX_STALENESS_MS;
  }

  subscribe(subscriber: Subscriber): () => void {
    this.subscribers.add(subscriber);
    return () => this.subscribers.delete(subscriber);
  }

  /** Delivers every change that was committed before this call. Callers that arrive together share one read. */
  sync(): Promise<void> {
    if (!this.waiting) {
      this.waiting = this.running.then(() => {
        this.waiting = undefined;
        return this.read();
      });
      this.running = this.waiting.catch(() => undefined);
    }
    return this.waiting;
  }

  /** Stops trust in caches until the subscribers have read everything again. */
  distrust(): void {
    this.resetting = true;
    this.resetDue = true;
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.running;
  }

  private async read(): Promise<void> {
    try {
      // A restore in progress may look complete to the feed before it has filled every table.
      if (this.failing) await this.database.checkReadable();
      await this.catchUp();
      this.failing = false;
    } catch (error) {
      this.failing = true;
      // What the subscribers have just read may be from a database that has since failed over.
      if (this.resetting) this.resetDue = true;
      throw error;
    }
  }

  private async catchUp(): Promise<void> {
    for (;;) {
      if (this.resetDue) await this.reset();
      const startedAt = now();
      const next = await changesAfter(this.database.query, this.position);
      if (!next) {
        this.distrust();
        continue;
      }
      for (const { change, position } of next.batch) {
        for (const subscriber of this.subscribers) subscriber.change(change);
        this.position = position;
      }
      if (this.position.revision >= next.latest && !this.resetDue) {
        this.syncedAt = startedAt;
        this.resetting = false;
        return;
      }
    }
  }

  private async reset(): Promise<void> {
    this.resetDue = false;
    await this.database.checkReadable();
    this.position = await currentPosition(this.database.query);
    for (const subscriber of this.subscribers) await subscriber.reset();
  }
}
