import { describeError } from '../faults/fault.js';
import { Outage } from '../faults/outage.js';
import type { Database } from './database.js';
import { migrate } from './migrations.js';
import { currentRevision } from './objects.js';
import { SqlStore } from './sql-store.js';
import type { Store } from './store.js';

/**
 * Opens a database and brings it to the current format.
 * @param location A folder; with none, the database is in memory.
 */
export async function openDatabase(location?: string): Promise<Database> {
  let database: Database | undefined;
  try {
    database = await (await import('./sqlite.js')).openSqlite(location);
    await migrate(database);
    return database;
  } catch (error) {
    await database?.close();
    const cause = describeError(error instanceof Outage ? error.cause : error);
    throw new Error(`cannot open the store in ${location}: ${cause}`);
  }
}

export async function openStore(location?: string): Promise<Store> {
  const database = await openDatabase(location);
  return new SqlStore(database, await currentRevision(database.query));
}
