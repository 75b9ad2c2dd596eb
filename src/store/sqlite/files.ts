import {
  accessSync,
  chmodSync,
  closeSync,
  constants,
  existsSync,
  mkdirSync,
  openSync,
  readlinkSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readOnly, StoreProblem } from '../problems.js';
import { orphanedLogsOf, setLogAside } from './orphaned-logs.js';

/** How long a file may be empty because another process has only just created it. */
const CREATION_MS = 2000;

/** The database, its write-ahead log, and the index of that log. */
export function filesOf(path: string): [database: string, log: string, index: string] {
  return [path, `${path}-wal`, `${path}-shm`];
}

/** SQLite follows a link to the database, and keeps its log beside the real file. That file need not exist. */
export function followLink(path: string): string {
  const target = linkTargetOf(path);
  if (target === undefined) return path;
  return existsSync(path) ? realpathSync(path) : resolve(realpathSync(dirname(path)), target);
}

function linkTargetOf(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch {
    return undefined;
  }
}

export function sizeOf(file: string): number | undefined {
  return statSync(file, { throwIfNoEntry: false })?.size;
}

/** The problem of a database that is gone while a log of it is still there. */
export function deletionProblem(file: string): StoreProblem | undefined {
  const path = followLink(file);
  const [leftover] = [`${path}-wal`, ...orphanedLogsOf(path)].filter(existsSync);
  // The database is looked for last, since another process may be creating the store, and creates the log after it.
  if (!leftover || existsSync(path)) return undefined;
  const advice =
    'Restore a backup with "postern import", or put the file back. ' +
    `To start a new, empty store, remove ${path}-wal* and ${path}-shm`;
  return new StoreProblem(
    'the store was deleted',
    `${path} is gone but its write-ahead log ${leftover} is not`,
    advice,
  );
}

/**
 * Creates the file if the store is a new one. Throws if SQLite would take the remains of a store for a new one.
 * @param restoring Whether a backup is about to fill the store, so that it may take the place of a deleted one.
 */
export async function ensureFile(path: string, restoring: boolean): Promise<void> {
  if (!existsSync(path)) {
    const problem = deletionProblem(path);
    if (problem && !restoring) throw problem;
    if (problem) setLogAside(followLink(path));
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    // SQLite gives its journal files the mode of this one.
    closeSync(openSync(path, 'a', 0o600));
    return;
  }
  for (const deadline = performance.now() + CREATION_MS; sizeOf(path) === 0; await sleep(20)) {
    if (performance.now() < deadline) continue;
    const advice = 'Restore it from a backup, or delete the file to start a new store';
    throw new StoreProblem('the store is damaged', `${path} is empty`, advice);
  }
}

/** SQLite needs the folder too, since it creates and removes its log there. */
export function readOnlyProblem(path: string): StoreProblem | undefined {
  for (const file of [dirname(path), ...filesOf(path)]) {
    const code = writeError(file);
    if (code === 'EROFS') return readOnly(`${file} is on a read-only file system`, 'Mount it for writing');
    if (code === 'EACCES' || code === 'EPERM') {
      return readOnly(`Postern may not write to ${file}`, 'Change its owner or its mode');
    }
  }
  return undefined;
}

/** The code of the error that a write to this file would meet. */
function writeError(file: string): string | undefined {
  try {
    accessSync(file, constants.W_OK);
    return undefined;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code;
  }
}

/**
 * A store that was restored from a copy may have lost its mode, and a log may have kept the mode of a time when the
 * database was read-only. A database that is read-only now is left as its owner wants it.
 */
export function keepPrivate(path: string): void {
  if (writeError(path)) return;
  for (const file of filesOf(path)) {
    try {
      chmodSync(file, 0o600);
    } catch {
      // It is not there yet, or it belongs to another user, who chose to share it.
    }
  }
}
