import { existsSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

/** The write-ahead logs of the database at `path` that were set aside. */
export function orphanedLogsOf(path: string): string[] {
  const folder = dirname(path);
  const prefix = `${basename(path)}-wal.orphaned`;
  const names = namesIn(folder).filter((name) => name.startsWith(prefix));
  return names.sort().map((name) => join(folder, name));
}

/** Renames the log, so that SQLite cannot apply it to another database. It never overwrites an earlier one. */
export function setLogAside(path: string): void {
  const log = `${path}-wal`;
  let target = `${log}.orphaned`;
  for (let count = 2; existsSync(target); count++) target = `${log}.orphaned.${count}`;
  try {
    renameSync(log, target);
  } catch (error) {
    // There is no log, or another worker has just renamed it.
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
  }
  rmSync(`${path}-shm`, { force: true });
}

export function orphanedLogWarning(file: string): string {
  return (
    `${file} may hold writes that the store lacks, such as revocations. It was set aside because its database was ` +
    'deleted or replaced. To recover them, see "Restore" in docs/operations.md; otherwise delete the file'
  );
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    // The folder is not there yet, or it cannot be used, which opening the store reports.
    return [];
  }
}
