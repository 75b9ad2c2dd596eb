import pg from 'pg';
import { Outage } from '../faults/outage.js';
import type { Database, Query } from './database.js';
import { writeQueue } from './write-queue.js';

/** Kept by this side, so that it holds when the server hangs too. */
const TIMEOUT_MS = 5000;
const LOCK_TIMEOUT_MS = 20_000;
/** The server ends the transaction of a replica that has frozen, which frees the write lock. */
const BEGIN = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '15s'";
/** "postern" in ASCII. An advisory lock needs no table, so it guards the first migration too. */
const LOCK = { text: "SELECT pg_advisory_xact_lock(x'706f737465726e'::bigint)", query_timeout: LOCK_TIMEOUT_MS };

function unavailable(error: unknown): never {
  const noPassword = String(error).includes('client password must be');
  throw new Outage('the store', noPassword ? 'it asks for a password: give one in PGPASSWORD, or in the URL' : error);
}

function queryOn(connection: pg.Pool | pg.PoolClient): Query {
  return async <Row>(sql: string, parameters: readonly unknown[] = []) =>
    (await connection.query(sql, [...parameters]).catch(unavailable)).rows as Row[];
}

async function formatVersion(query: Query): Promise<number> {
  const tables = await query(
    "SELECT 1 FROM pg_tables WHERE tablename = 'postern_state' AND schemaname = current_schema()",
  );
  if (tables.length === 0) return 0;
  const [state] = await query<{ format: number }>('SELECT format FROM postern_state');
  return state?.format ?? 0;
}

export function openPostgres(connectionString: string): Database {
  const pool = new pg.Pool({
    connectionString,
    application_name: 'postern',
    connectionTimeoutMillis: TIMEOUT_MS,
    query_timeout: TIMEOUT_MS,
    keepAlive: true,
  });
  // A connection that breaks fails the query that uses it, and the pool replaces it.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  const inTurn = writeQueue();
  return {
    query: queryOn(pool),
    formatVersion,
    exclusively: (work) => inTurn(() => transact(pool, work)),
    close: () => pool.end(),
  };
}

async function transact<R>(pool: pg.Pool, work: (query: Query) => Promise<R>): Promise<R> {
  const client = await pool.connect().catch(unavailable);
  try {
    await client.query(BEGIN).catch(unavailable);
    await client.query(LOCK).catch(unavailable);
    const result = await work(queryOn(client));
    // After a failed statement that `work` ignored, COMMIT rolls back, and says so only in its tag.
    const { command } = await client.query('COMMIT').catch(unavailable);
    if (command !== 'COMMIT') unavailable('the transaction was rolled back');
    client.release();
    return result;
  } catch (error) {
    // Closing a connection rolls back too, and cannot hang.
    const reusable = !(error instanceof Outage) && (await client.query('ROLLBACK').then(Boolean, () => false));
    client.release(!reusable);
    throw error;
  }
}
