import pg from 'pg';
import { Outage } from '../../faults/outage.js';
import { DamageTracker } from '../damage.js';
import type { Database, Query } from '../database.js';
import { storeOutage } from '../problems.js';
import { writeQueue } from '../write-queue.js';
import { checkContents, checkTables, checkWritable, formatVersion, readOnlyDefaults } from './checks.js';
import { outageOf } from './errors.js';

/** Kept by this side, so that it holds when the server hangs too. */
const TIMEOUT_MS = 5000;
const LOCK_TIMEOUT_MS = 20_000;
/** The server ends the transaction of a replica that has frozen, which frees the write lock. */
const BEGIN = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '15s'";
/** "postern" in ASCII. An advisory lock needs no table, so it guards the first migration too. */
const LOCK = { text: "SELECT pg_advisory_xact_lock(x'706f737465726e'::bigint)", query_timeout: LOCK_TIMEOUT_MS };
/** The primary key sorts by the database's locale, but pages must come in the order in which Postern sorts manifests. */
const PAGING_INDEX =
  'CREATE INDEX IF NOT EXISTS postern_objects_order ON postern_objects (kind, namespace COLLATE "C", name COLLATE "C")';

export class PostgresDatabase implements Database {
  readonly byteOrder = 'COLLATE "C"';
  readonly formatVersion = formatVersion;
  private readonly inTurn = writeQueue();
  private readonly damage = new DamageTracker(() => this.checkContents());
  private pool: pg.Pool;
  private defaults: string | undefined;

  constructor(private readonly connectionString: string) {
    this.pool = openPool(connectionString);
  }

  readonly query: Query = (sql, parameters) => this.queryOn(this.pool)(sql, parameters);

  exclusively<R>(work: (query: Query) => Promise<R>): Promise<R> {
    return this.inTurn(() => this.transact(work));
  }

  async checkReadable(): Promise<void> {
    await checkTables(this.query);
    await this.damage.check();
  }

  async checkWritable(): Promise<void> {
    const defaults = await readOnlyDefaults(this.query);
    // A default of the database or the role reaches only new connections, both when it is set and when it is reset.
    if (this.defaults !== undefined && defaults !== this.defaults && !this.pool.ending) {
      void this.pool.end();
      this.pool = openPool(this.connectionString);
    }
    this.defaults = defaults;
    await checkWritable(this.query);
  }

  checkContents(): Promise<void> {
    return checkContents(this.query);
  }

  /** The index is no part of the format: without it, as when the role does not own the table, pages are only slower. */
  async prepareToServe(): Promise<void> {
    const missing = await this.query("SELECT 1 WHERE to_regclass('postern_objects_order') IS NULL");
    if (missing.length > 0) await this.exclusively((query) => query(PAGING_INDEX)).catch(() => undefined);
  }

  close(): Promise<void> {
    return this.pool.end();
  }

  private readonly fail = (error: unknown): never => {
    const outage = outageOf(error);
    this.damage.note(outage);
    throw outage;
  };

  private queryOn(connection: pg.Pool | pg.PoolClient): Query {
    return async <Row>(sql: string, parameters: readonly unknown[] = []) =>
      (await connection.query(sql, [...parameters]).catch(this.fail)).rows as Row[];
  }

  private async transact<R>(work: (query: Query) => Promise<R>): Promise<R> {
    const client = await this.pool.connect().catch(this.fail);
    try {
      await client.query(BEGIN).catch(this.fail);
      await client.query(LOCK).catch(this.fail);
      const result = await work(this.queryOn(client));
      // After a failed statement that `work` ignored, COMMIT rolls back, and says so only in its tag.
      const { command } = await client.query('COMMIT').catch(this.fail);
      if (command !== 'COMMIT') throw storeOutage('the transaction was rolled back');
      client.release();
      return result;
    } catch (error) {
      // Closing a connection rolls back too, and cannot hang.
      const reusable = !(error instanceof Outage) && (await client.query('ROLLBACK').then(Boolean, () => false));
      client.release(!reusable);
      throw error;
    }
  }
}

function openPool(connectionString: string): pg.Pool {
  const pool = new pg.Pool({
    connectionString,
    application_name: 'postern',
    connectionTimeoutMillis: TIMEOUT_MS,
    query_timeout: TIMEOUT_MS,
    keepAlive: true,
  });
  // A connection that breaks fails the query that uses it, and the pool replaces it.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  return pool;
}
