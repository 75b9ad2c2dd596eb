import { chmodSync, closeSync, existsSync, mkdirSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import Libsql from 'libsql';
import AsyncLibsql from 'libsql/promise';
import { Outage } from '../faults/outage.js';
import type { Database, Query } from './database.js';
import { sqliteFile } from './location.js';
import { refuseNewerFormat } from './migrations.js';
import { writeQueue } from './write-queue.js';

const LOCK_WAIT_MS = 10_000;

/** One connection. The driver blocks, so it is never left to wait for a lock: this waits between tries instead. */
function connect(path: string): { query: Query; close(): void } {
  const connection = new Libsql(path);
  const statements = new Map<string, Libsql.Statement>();
  const run = (sql: string, parameters: readonly unknown[]): unknown[] | Promise<unknown[]> => {
    // A commit waits for the disk, so it runs on one of the driver's threads. Its two classes wrap the same handle, and
    // the asynchronous one would cost every other statement a turn of the event loop too.
    if (sql === 'COMMIT') return AsyncLibsql.prototype.exec.call(connection, sql).then(() => []);
    // A prepared statement that met a lock stays open in this driver, and would block the next commit.
    if (/^(BEGIN|PRAGMA)/.test(sql)) {
      connection.exec(sql);
      return [];
    }
    const statement = statements.get(sql) ?? connection.prepare(sql.replaceAll('$', '?'));
    statements.set(sql, statement);
    if (sql.startsWith('SELECT')) return statement.all([...parameters]);
    statement.run([...parameters]);
    return [];
  };
  return {
    async query<Row>(sql: string, parameters: readonly unknown[] = []): Promise<Row[]> {
      for (const deadline = Date.now() + LOCK_WAIT_MS; ; await sleep(1 + Math.random() * 4)) {
        try {
          return (await run(sql, parameters)) as Row[];
        } catch (error) {
          statements.delete(sql);
          const locked = /database is locked/.test(String(error));
          if (!locked || Date.now() > deadline) throw new Outage('the store', error);
        }
      }
    },
    close: () => connection.close(),
  };
}

async function formatVersion(query: Query): Promise<number> {
  const tables = await query("SELECT name FROM sqlite_master WHERE name = 'postern_state'");
  if (tables.length === 0) return 0;
  const [state] = await query<{ format: number }>('SELECT format FROM postern_state');
  return state?.format ?? 0;
}

/** Opens the database in `folder`, or one in memory if there is no folder. */
export async function openSqlite(folder?: string): Promise<Database> {
  const path = folder === undefined ? ':memory:' : sqliteFile(folder);
  if (folder !== undefined && !existsSync(path)) {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    // SQLite gives its journal files the mode of this one.
    closeSync(openSync(path, 'a', 0o600));
  }
  const writer = connect(path);
  // A second connection keeps readers from seeing a transaction that is still open.
  const reader = folder === undefined ? writer : connect(path);
  const close = async (): Promise<void> => {
    for (const connection of new Set([reader, writer])) connection.close();
  };
  try {
    refuseNewerFormat(await formatVersion(reader.query));
    await writer.query('PRAGMA journal_mode = WAL');
    await writer.query('PRAGMA synchronous = FULL');
  } catch (error) {
    await close();
    throw error;
  }
  if (folder !== undefined) keepPrivate(path);

  const inTurn = writeQueue();
  return {
    query: reader === writer ? (sql, parameters) => inTurn(() => reader.query(sql, parameters)) : reader.query,
    formatVersion,
    exclusively: (work) => inTurn(() => transact(writer.query, work)),
    close: () => inTurn(close),
  };
}

async function transact<R>(query: Query, work: (query: Query) => Promise<R>): Promise<R> {
  await query('BEGIN IMMEDIATE');
  try {
    const result = await work(query);
    await query('COMMIT');
    return result;
  } catch (error) {
    // After a full disk SQLite has rolled back already, and says so with a second error.
    await query('ROLLBACK').catch(() => undefined);
    throw error;
  }
}

/** A store that was restored from a copy may have lost its mode. */
function keepPrivate(path: string): void {
  for (const file of [path, `${path}-wal`, `${path}-shm`]) {
    try {
      chmodSync(file, 0o600);
    } catch {
      // It is not there yet, or it belongs to another user, who chose to share it.
    }
  }
}
