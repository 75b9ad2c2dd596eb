import { describeError } from '../faults/fault.js';
import { Outage } from '../faults/outage.js';
import type { Database } from './database.js';
import { describeLocation, isPostgres } from './location.js';
import { migrate } from './migrations.js';
import { currentRevision } from './objects.js';
import { SqlStore } from './sql-store.js';
import type { Store } from './store.js';

/**
 * @param location A folder or a PostgreSQL URL; with none, the database is in memory.
 * @param prepare By default, brings the database to the current format.
 */
export async function openDatabase(
  location?: string,
  prepare: (database: Database) => Promise<void> = migrate,
): Promise<Database> {
  let database: Database | undefined;
  try {
    if (location && isPostgres(location)) database = (await import('./postgres.js')).openPostgres(location);
    else database = await (await import('./sqlite.js')).openSqlite(location);
    await prepare(database);
    return database;
  } catch (error) {
    await database?.close();
    const cause = describeError(error instanceof Outage ? error.cause : error);
    throw new Error(`cannot open the store in ${describeLocation(location ?? 'memory')}: ${cause}`);
  }
}

export async function openStore(location?: string): Promise<Store> {
  const database = await openDatabase(location);
  return new SqlStore(database, await currentRevision(database.query));
}
