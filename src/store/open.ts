import { describeError } from '../faults/fault.js';
import { Outage } from '../faults/outage.js';
import { currentPosition, ensureLatestChange } from './changes.js';
import type { Database } from './database.js';
import { describeLocation, isPostgres } from './location.js';
import { migrate } from './migrations.js';
import { SqlStore } from './sql-store.js';
import type { Store } from './store.js';

/**
 * @param location A folder or a PostgreSQL URL; with none, the database is in memory.
 * @param prepare By default, refuses a read-only database, and brings any other to the current format.
 * @param restoring Whether a SQLite database may be created in the place of one that was deleted.
 */
export async function openDatabase(
  location?: string,
  prepare: (database: Database) => Promise<void> = prepareToWrite,
  restoring = false,
): Promise<Database> {
  let database: Database | undefined;
  try {
    database = await connectTo(location, restoring);
    await prepare(database);
    return database;
  } catch (error) {
    await database?.close();
    const cause = describeError(error instanceof Outage ? error.cause : error);
    throw new Error(`cannot open the store in ${describeLocation(location ?? 'memory')}: ${cause}`);
  }
}

/** Opens the database that a backup is about to fill. */
export function openForRestore(location: string): Promise<Database> {
  return openDatabase(location, prepareToWrite, true);
}

export async function openStore(location?: string): Promise<Store> {
  const database = await openDatabase(location, async (opened) => {
    await prepareToWrite(opened);
    await opened.prepareToServe();
    await opened.exclusively(ensureLatestChange);
  });
  return new SqlStore(database, await currentPosition(database.query));
}

async function connectTo(location: string | undefined, restoring: boolean): Promise<Database> {
  if (location && isPostgres(location)) {
    const { PostgresDatabase } = await import('./postgres/database.js');
    return new PostgresDatabase(location);
  }
  const { openSqlite } = await import('./sqlite/open.js');
  return openSqlite(location, restoring);
}

async function prepareToWrite(database: Database): Promise<void> {
  await database.checkWritable();
  await migrate(database);
  await database.checkReadable();
}
