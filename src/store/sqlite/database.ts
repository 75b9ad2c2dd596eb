import { setTimeout as sleep } from 'node:timers/promises';
import { DamageTracker } from '../damage.js';
import type { Database, Query } from '../database.js';
import { refuseNewerFormat } from '../migrations.js';
import { storeOutage } from '../problems.js';
import { requireTables } from '../tables.js';
import { writeQueue } from '../write-queue.js';
import { checkContents, checkPages, formatVersion, tablesIn } from './checks.js';
import { type Connection, connect } from './connection.js';
import { FileGuard } from './file-guard.js';
import { ensureFile, followLink, keepPrivate, readOnlyProblem } from './files.js';

/** How long a process that is closing waits for others to let it empty the write-ahead log. */
const CHECKPOINT_WAIT_MS = 1000;

export class SqliteDatabase implements Database {
  /** It is the default, and to name it would keep SQLite from seeking in the index. */
  readonly byteOrder = '';
  readonly formatVersion = formatVersion;
  private readonly inTurn = writeQueue();
  private guard: FileGuard | undefined;
  private hasWritten = false;

  private constructor(
    private readonly path: string | undefined,
    private readonly writer: Connection,
    private readonly reader: Connection,
    private readonly damage: DamageTracker,
  ) {}

  /** Opens the database in a file, or one in memory if none is given. */
  static async open(file?: string, restoring = false): Promise<SqliteDatabase> {
    if (file) await ensureFile(file, restoring);
    const path = file && followLink(file);
    if (path) keepPrivate(path);
    const damage = new DamageTracker(() => database.checkContents());
    const onFailure = (error: unknown): void => damage.note(error);
    const writer = await connect(path ?? ':memory:', onFailure);
    // A second connection keeps readers from seeing a transaction that is still open.
    const reader = path ? await connect(path, onFailure) : writer;
    const database: SqliteDatabase = new SqliteDatabase(path, writer, reader, damage);
    try {
      refuseNewerFormat(await formatVersion(reader.query));
      if (path) await database.setUpFile(path);
    } catch (error) {
      await database.close();
      throw error;
    }
    return database;
  }

  readonly query: Query = (sql, parameters) => {
    if (this.reader !== this.writer) return this.reader.query(sql, parameters);
    return this.inTurn(() => this.reader.query(sql, parameters));
  };

  /** Whether the folder no longer holds any of the files that were opened. */
  get abandoned(): boolean {
    return this.guard?.allGone() ?? false;
  }

  exclusively<R>(work: (query: Query) => Promise<R>): Promise<R> {
    return this.inTurn(async () => {
      const { query, exec } = this.writer;
      this.checkFiles();
      await exec('BEGIN IMMEDIATE');
      this.hasWritten = true;
      try {
        const result = await work(query);
        await exec('COMMIT');
        // A commit into a file that has lost its name succeeds, and must not be acknowledged.
        this.checkFiles();
        return result;
      } catch (error) {
        // After a full disk SQLite has rolled back already, and says so with a second error.
        await exec('ROLLBACK').catch(() => undefined);
        throw error;
      }
    });
  }

  async checkReadable(): Promise<void> {
    this.checkFiles();
    await this.damage.check();
    requireTables(await tablesIn(this.query));
  }

  async checkWritable(): Promise<void> {
    const problem = this.path && readOnlyProblem(this.path);
    if (problem) throw storeOutage(problem);
  }

  checkContents(): Promise<void> {
    return checkContents(this.query);
  }

  async prepareToServe(): Promise<void> {
    await checkPages(this.query, 'quick_check');
    // After a crash the log's index looks as if a checkpoint were under way, which would leave the guard blind.
    await this.inTurn(() => this.writer.query('PRAGMA store.wal_checkpoint(PASSIVE)'));
  }

  close(): Promise<void> {
    return this.inTurn(async () => {
      if (this.guard?.problem() && !this.abandoned) {
        // The connections stay open, since closing them could merge the log into a file that it does not belong to.
        this.guard.setOrphanedLogAside();
        return;
      }
      // If this fails, the log keeps what it holds until the next start.
      if (this.hasWritten && !this.abandoned) await this.emptyLog().catch(() => undefined);
      for (const connection of new Set([this.reader, this.writer])) connection.close();
      this.guard?.close();
      this.guard = undefined;
    });
  }

  private async setUpFile(path: string): Promise<void> {
    await this.writer.exec('PRAGMA store.journal_mode = WAL');
    await this.writer.exec('PRAGMA store.synchronous = FULL');
    // In a new database it is the first read that creates the log.
    await tablesIn(this.writer.query);
    this.guard = new FileGuard(path, () => this.damage.suspect());
  }

  private checkFiles(): void {
    const problem = this.guard?.problem();
    if (problem) throw storeOutage(problem);
  }

  /** SQLite merges the log by itself only when the last connection closes, which may be some other program's. */
  private async emptyLog(): Promise<void> {
    for (const deadline = performance.now() + CHECKPOINT_WAIT_MS; performance.now() < deadline; await sleep(10)) {
      const [result] = await this.writer.query<{ busy: number }>('PRAGMA store.wal_checkpoint(TRUNCATE)');
      if (!result?.busy) return;
    }
  }
}
