import type { Query } from './database.js';
import { currentRevision } from './objects.js';
import type { Change, Subscriber } from './store.js';

/** Bounds how long another process's write takes to be seen here. */
const POLL_MS = 200;
/** How long caches are trusted after the last successful read of the feed. */
const MAX_STALENESS_MS = 5000;
const BATCH = 1000;

/** By both clocks, since the one can be set back, and the other stops while the machine sleeps. */
const now = (): { wall: number; steady: number } => ({ wall: Date.now(), steady: performance.now() });

/**
 * Follows the table of changes. Revisions have no gaps, so a reader that was cut off catches up where it stopped, and
 * can tell when what it missed has been swept.
 */
export class Feed {
  private readonly subscribers = new Set<Subscriber>();
  private readonly timer = setInterval(() => this.sync().catch(() => undefined), POLL_MS).unref();
  private syncedAt = now();
  private running: Promise<unknown> = Promise.resolve();
  private waiting: Promise<void> | undefined;

  constructor(
    private readonly query: Query,
    public revision: number,
  ) {}

  get fresh(): boolean {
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
        return this.catchUp();
      });
      this.running = this.waiting.catch(() => undefined);
    }
    return this.waiting;
  }

  /** Stops trust in caches until the feed has been read again. */
  distrust(): void {
    this.syncedAt = { wall: -Infinity, steady: -Infinity };
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.running;
  }

  private async catchUp(): Promise<void> {
    const startedAt = now();
    const latest = await currentRevision(this.query);
    // A database that was restored from a backup has gone back in time.
    if (latest < this.revision) await this.reset(latest);
    while (this.revision < latest) {
      const rows = await this.query<{ body: string }>(
        `SELECT body FROM postern_changes WHERE revision > $1 ORDER BY revision LIMIT ${BATCH}`,
        [this.revision],
      );
      const changes = rows.map(({ body }) => JSON.parse(body) as Change);
      if (changes[0]?.revision === this.revision + 1) for (const change of changes) this.deliver(change);
      else await this.reset(latest);
    }
    this.syncedAt = startedAt;
  }

  private deliver(change: Change): void {
    for (const subscriber of this.subscribers) subscriber.change(change);
    this.revision = change.revision;
  }

  private async reset(revision: number): Promise<void> {
    this.distrust();
    for (const subscriber of this.subscribers) await subscriber.reset();
    this.revision = revision;
  }
}
