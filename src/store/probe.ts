import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { currentPosition } from './changes.js';
import type { Database } from './database.js';
import { describeLocation, isPostgres, sqliteFile } from './location.js';
import { refuseNewerFormat } from './migrations.js';
import { openDatabase } from './open.js';
import { deletionProblem, followLink, sizeOf } from './sqlite/files.js';
import { orphanedLogsOf } from './sqlite/orphaned-logs.js';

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

/** Throws unless the store is sound and takes writes. It creates nothing. Resolves to whether it has been used before. */
export async function probeStore(location: string): Promise<boolean> {
  if (isPostgres(location) || existsSync(sqliteFile(location))) {
    let used = false;
    const database = await openDatabase(location, async (opened) => {
      used = (await usableFormat(opened)) > 0;
      await opened.checkWritable();
      if (!used) return;
      await opened.checkReadable();
      await opened.checkContents();
      await currentPosition(opened.query);
    });
    await database.close();
    return used;
  }
  const problem = deletionProblem(sqliteFile(location));
  if (problem) throw problem;
  let folder = location;
  while (!existsSync(folder)) folder = dirname(folder);
  if (!statSync(folder).isDirectory()) throw new Error(`${folder} is not a folder`);
  accessSync(folder, constants.W_OK);
  return false;
}

/** The write-ahead logs that were set aside in a SQLite store, because their database was deleted or replaced. */
export function orphanedLogsIn(location: string): string[] {
  return isPostgres(location) ? [] : orphanedLogsOf(followLink(sqliteFile(location)));
}

/**
 * Removes the empty write-ahead log that processes leave when they close a SQLite store at the same moment, and each
 * takes another for the last.
 */
export async function removeEmptyLog(location: string): Promise<void> {
  const file = sqliteFile(location);
  if (isPostgres(location) || !existsSync(file) || sizeOf(`${file}-wal`) !== 0) return;
  const database = await openExisting(location);
  await database.close();
}

async function usableFormat(database: Database): Promise<number> {
  const format = await database.formatVersion(database.query);
  refuseNewerFormat(format);
  return format;
}
