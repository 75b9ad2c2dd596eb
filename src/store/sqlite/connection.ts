import { setTimeout as sleep } from 'node:timers/promises';
import Libsql from 'libsql';
import AsyncLibsql from 'libsql/promise';
import type { Query } from '../database.js';
import { incomplete, readOnly, StoreDamaged, storeOutage } from '../problems.js';

const LOCK_WAIT_MS = 10_000;

export interface Connection {
  readonly query: Query;
  /** Runs a statement that returns no rows, and that must not be prepared. */
  exec(sql: string): Promise<void>;
  close(): void;
}

/**
 * Opens one connection, in which the file has the schema name `store`.
 *
 * The driver keeps a closed connection's main file open until its statements are garbage collected, so SQLite would
 * never merge and remove the write-ahead log. An attached file is closed as soon as it is detached.
 */
export async function connect(path: string, onFailure: (error: unknown) => void): Promise<Connection> {
  const driver = new Libsql(':memory:');
  const statements = new Map<string, Libsql.Statement>();

  const run = (sql: string, parameters: readonly unknown[]): unknown[] => {
    const statement = statements.get(sql) ?? driver.prepare(inDialect(sql));
    // A statement that fails is not kept.
    statements.delete(sql);
    const returnsRows = /^(SELECT|PRAGMA)/.test(sql);
    const rows = returnsRows ? statement.all([...parameters]) : [];
    if (!returnsRows) statement.run([...parameters]);
    statements.set(sql, statement);
    return rows;
  };

  // The driver blocks, so it is never left to wait for a lock: this waits between tries instead.
  const whenUnlocked = async <R>(attempt: () => R | Promise<R>): Promise<R> => {
    for (const deadline = Date.now() + LOCK_WAIT_MS; ; await sleep(1 + Math.random() * 4)) {
      try {
        return await attempt();
      } catch (error) {
        if (/database is locked/.test(String(error)) && Date.now() <= deadline) continue;
        const outage = storeOutage(diagnose(error));
        onFailure(outage);
        throw outage;
      }
    }
  };

  // A prepared statement that met a lock stays open in this driver, and would block the next commit.
  const exec = async (sql: string): Promise<void> => {
    // A commit waits for the disk, so it runs on one of the driver's threads. Its two classes wrap the same handle, and
    // the asynchronous one would cost every other statement a turn of the event loop too.
    await whenUnlocked(() => (sql === 'COMMIT' ? AsyncLibsql.prototype.exec.call(driver, sql) : driver.exec(sql)));
  };

  await exec(`ATTACH '${path.replaceAll("'", "''")}' AS store`);
  return {
    query: async <Row>(sql: string, parameters: readonly unknown[] = []) =>
      (await whenUnlocked(() => run(sql, parameters))) as Row[],
    exec,
    close() {
      try {
        driver.exec('DETACH store');
      } catch {
        // A damaged file may refuse. It is closed when the process exits.
      }
      driver.close();
    },
  };
}

/** SQLite finds a table in an attached file by its bare name, but has to be told to create one there. */
function inDialect(sql: string): string {
  return sql.replaceAll('$', '?').replace(/^CREATE (TABLE|INDEX) /, 'CREATE $1 store.');
}

function diagnose(error: unknown): unknown {
  const message = error instanceof Error ? error.message : '';
  if (/malformed|is not a database/.test(message)) return new StoreDamaged(message);
  if (/no such table/.test(message)) return incomplete(message);
  if (/readonly database/.test(message)) return readOnly('SQLite refuses to write', 'Check the modes of its files');
  return error;
}
