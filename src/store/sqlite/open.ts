import { statSync } from 'node:fs';
import { Outage } from '../../faults/outage.js';
import type { Database } from '../database.js';
import { sqliteFile } from '../location.js';
import { storeOutage } from '../problems.js';
import { SqliteDatabase } from './database.js';
import { readOnlyProblem } from './files.js';

/** How long a replacement must lie unchanged before it is opened, since it may still be being copied. */
const SETTLE_MS = 3000;

/**
 * Opens the database in `folder`, or one in memory if there is no folder. If the whole folder is later replaced by a
 * copy, it moves over to that copy, and the change feed then finds another history there.
 */
export async function openSqlite(folder?: string, restoring = false): Promise<Database> {
  if (folder === undefined) return SqliteDatabase.open();
  const path = sqliteFile(folder);
  let current = await SqliteDatabase.open(path, restoring).catch((error: unknown) => {
    // SQLite cannot even read a database in a folder where it may not create the log, and does not say why.
    throw readOnlyProblem(path) ?? error;
  });
  const hasSettled = settling(path);
  let adopting: Promise<void> | undefined;

  const adoptReplacement = async (): Promise<void> => {
    if (!current.abandoned || !hasSettled()) return;
    const next = await SqliteDatabase.open(path);
    try {
      await next.checkReadable();
      await next.checkWritable();
      await next.prepareToServe();
    } catch (error) {
      await next.close();
      throw error;
    }
    const old = current;
    current = next;
    await old.close();
  };

  return {
    byteOrder: current.byteOrder,
    formatVersion: current.formatVersion,
    query: (sql, parameters) => current.query(sql, parameters),
    exclusively: (work) => current.exclusively(work),
    async checkReadable() {
      adopting ??= adoptReplacement().finally(() => {
        adopting = undefined;
      });
      await adopting.catch((error: unknown) => {
        throw error instanceof Outage ? error : storeOutage(error);
      });
      await current.checkReadable();
    },
    checkWritable: () => current.checkWritable(),
    checkContents: () => current.checkContents(),
    prepareToServe: () => current.prepareToServe(),
    close: () => current.close(),
  };
}

/**
 * Returns a function that tells whether the file has kept its size for `SETTLE_MS`. Its time of change would not do,
 * since another worker may have moved over already, and be writing to it.
 */
function settling(path: string): () => boolean {
  let seen: { readonly stamp: string; readonly since: number } | undefined;
  return () => {
    const stats = statSync(path, { throwIfNoEntry: false });
    const stamp = `${stats?.ino} ${stats?.size}`;
    if (seen?.stamp !== stamp) seen = { stamp, since: performance.now() };
    return Boolean(stats?.size) && performance.now() - seen.since >= SETTLE_MS;
  };
}
