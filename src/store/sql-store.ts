import type { Draft, Resource, StoredKind } from '../resources/kind.js';
import { ensureLatestChange, type Position, versionAt } from './changes.js';
import type { Database } from './database.js';
import { Feed } from './feed.js';
import { ObjectReader, ObjectWriter } from './objects.js';
import { problemOf } from './problems.js';
import { readRange } from './range.js';
import type { Range, Store, Subscriber, Writer } from './store.js';

/** A process that is cut off for longer than this reads everything again. */
const CHANGE_RETENTION_MS = 5 * 60_000;
const SWEEP_BATCH = 200;

export class SqlStore extends ObjectReader implements Store {
  private readonly feed: Feed;

  constructor(
    private readonly database: Database,
    position: Position,
  ) {
    super(database.query);
    this.feed = new Feed(database, position);
  }

  get revision(): number {
    return this.feed.position.revision;
  }

  get version(): string {
    return this.feed.position.version;
  }

  get resetting(): boolean {
    return this.feed.resetting;
  }

  get fresh(): boolean {
    return this.feed.fresh;
  }

  versionAt(revision: number): Promise<string | undefined> {
    return versionAt(this.query, revision);
  }

  range<T extends Resource>(kind: StoredKind<T>, range: Range): Promise<T[]> {
    return readRange(this.database, kind.kind, range);
  }

  create<T extends Resource>(kind: StoredKind<T>, draft: Draft<T>): Promise<T> {
    return this.transaction((writer) => writer.create(kind, draft));
  }

  update<T extends Resource>(kind: StoredKind<T>, object: T): Promise<T> {
    return this.transaction((writer) => writer.update(kind, object));
  }

  delete<T extends Resource>(kind: StoredKind<T>, name: string, namespace?: string): Promise<T | undefined> {
    return this.transaction((writer) => writer.delete(kind, name, namespace));
  }

  async transaction<R>(work: (writer: Writer) => Promise<R>): Promise<R> {
    await this.requireReadable();
    const { result, wrote } = await this.database.exclusively(async (query) => {
      const writer = new ObjectWriter(query);
      return { result: await work(writer), wrote: writer.wrote };
    });
    // The write has happened even if the feed cannot be read, and the caches do not know of it.
    if (wrote) await this.feed.sync().catch(() => this.feed.distrust());
    return result;
  }

  subscribe(subscriber: Subscriber): () => void {
    return this.feed.subscribe(subscriber);
  }

  sync(): Promise<void> {
    return this.feed.sync();
  }

  async check(): Promise<void> {
    await this.database.checkReadable().catch((error: unknown) => {
      // Whatever mends the store may change its objects without adding to the feed.
      if (problemOf(error)) this.feed.distrust();
      throw error;
    });
    await this.feed.sync();
    await this.database.checkWritable();
  }

  async sweep(): Promise<void> {
    await this.requireReadable();
    // In batches, with a pause between them, so that requests are served meanwhile.
    while ((await this.sweepBatch()) === SWEEP_BATCH) await new Promise(setImmediate);
    const before = Date.now() - CHANGE_RETENTION_MS;
    // By revision, since processes' clocks differ and the changes that remain must have no gap. The newest of the old
    // changes stays, because a process that has seen no later one recognizes the history by it.
    const prune =
      'DELETE FROM postern_changes WHERE revision < (SELECT MAX(revision) FROM postern_changes WHERE made_at < $1)';
    await this.database.exclusively(async (query) => {
      await query(prune, [before]);
      await ensureLatestChange(query);
    });
  }

  async close(): Promise<void> {
    await this.feed.close();
    await this.database.close();
  }

  /** A write into a store that is damaged, or only partly restored, would make matters worse. */
  private async requireReadable(): Promise<void> {
    if (this.feed.failing || this.feed.resetting) await this.feed.sync();
  }

  private sweepBatch(): Promise<number> {
    return this.database.exclusively(async (query) => {
      const expired = await query<{ kind: string; namespace: string; name: string }>(
        `SELECT kind, namespace, name FROM postern_objects WHERE expiry < $1 LIMIT ${SWEEP_BATCH}`,
        [Date.now()],
      );
      const writer = new ObjectWriter(query);
      for (const { kind, namespace, name } of expired) await writer.delete({ kind, apiVersion: '' }, name, namespace);
      return expired.length;
    });
  }
}
