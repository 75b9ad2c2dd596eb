import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Database } from './database.js';
import { describeLocation, isPostgres, sqliteFile } from './location.js';
import { refuseNewerFormat } from './migrations.js';
import { openDatabase } from './open.js';

/** Opens a store that Postern has used before, and neither creates nor migrates one. */
export async function openExisting(location: string): Promise<Database> {
  const none = 'Postern has stored nothing there; check --store or --config';
  if (!isPostgres(location) && !existsSync(sqliteFile(location))) {
    throw new Error(`cannot open the store in ${describeLocation(location)}: ${none}`);
  }
  return openDatabase(location, async (database) => {
    if ((await usableFormat(database)) === 0) throw new Error(none);
  });
}

/** Throws unless Postern could start with this store. It creates nothing. */
export async function probeStore(location: string): Promise<void> {
  if (isPostgres(location) || existsSync(sqliteFile(location))) {
    const database = await openDatabase(location, async (opened) => {
      await usableFormat(opened);
      await opened.exclusively(async () => undefined);
    });
    return database.close();
  }
  let folder = location;
  while (!existsSync(folder)) folder = dirname(folder);
  if (!statSync(folder).isDirectory()) throw new Error(`${folder} is not a folder`);
  accessSync(folder, constants.W_OK);
}

async function usableFormat(database: Database): Promise<number> {
  const format = await database.formatVersion(database.query);
  refuseNewerFormat(format);
  return format;
}
