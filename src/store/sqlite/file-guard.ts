import { closeSync, fstatSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { StoreProblem } from '../problems.js';
import { filesOf, sizeOf } from './files.js';
import { setLogAside } from './orphaned-logs.js';

/** The first two pages. The second holds the store's revision, so they differ between any two states of a store. */
const HEAD_BYTES = 8192;
const COMPARE_BYTES = 2 ** 20;
const ADVICE =
  'Restore a backup with "postern import --replace", or move a whole copy of the folder into place. ' +
  'If only postern.db was put back, restart Postern';

/** Offsets in the headers of the log and its index. See https://www.sqlite.org/walformat.html, section 2.1. */
const INDEX = { salt: 32, backfilled: 96, backfillAttempted: 128, size: 136 };
const LOG_SALT = 16;
const SALT_BYTES = 8;

interface Sample {
  readonly checkpoint: string;
  readonly head: Buffer;
  readonly size: number;
  readonly modifiedAt: number;
}

/**
 * Notices when the files that SQLite has open are deleted, replaced or overwritten. SQLite itself does not: it goes on
 * committing to a file that no longer has a name, and on reading pages from its cache.
 *
 * Closing any descriptor of a file drops all of the process's locks on it, SQLite's among them. So the descriptors here
 * stay open for as long as the connections do.
 */
export class FileGuard {
  private readonly identities: (string | undefined)[];
  private readonly database: number;
  private readonly index: number;
  private last: Sample | undefined;

  /** @param onForeignWrite Called when another program may have written to the file, and only a scan can tell. */
  constructor(
    private readonly path: string,
    private readonly onForeignWrite: () => void,
  ) {
    this.identities = filesOf(path).map(identityOf);
    this.database = openSync(path, 'r');
    this.index = openSync(`${path}-shm`, 'r');
  }

  problem(): StoreProblem | undefined {
    for (const [at, file] of filesOf(this.path).entries()) {
      const identity = identityOf(file);
      if (!identity) return new StoreProblem('the store was deleted', `${file} is gone`, ADVICE);
      if (identity !== this.identities[at]) {
        return new StoreProblem('the store was replaced', `${file} is not the file that Postern opened`, ADVICE);
      }
    }
    return this.overwriteProblem();
  }

  /** Whether none of the open files is in the folder any more, as when the whole folder was replaced. */
  allGone(): boolean {
    return filesOf(this.path).every((file, at) => identityOf(file) !== this.identities[at]);
  }

  /**
   * Renames a log whose database is gone from the folder. At the next start SQLite would apply it to whichever file has
   * taken the database's place, and so corrupt a restored copy.
   */
  setOrphanedLogAside(): void {
    const [, log] = filesOf(this.path);
    const [, ownLog] = this.identities;
    if (identityOf(log) !== ownLog) return;
    if (this.hasOwnContent() && !this.overwriteProblem()) return;
    // A log that was copied over the old one has other salts, and belongs with the copied database.
    const salt = readFileSync(log).subarray(LOG_SALT, LOG_SALT + SALT_BYTES);
    if (salt.length > 0 && !salt.equals(readAt(this.index, INDEX.salt, SALT_BYTES))) return;
    setLogAside(this.path);
  }

  close(): void {
    closeSync(this.database);
    closeSync(this.index);
  }

  /** Whether the file in the database's place is the open one, or an exact copy of it. The log fits either. */
  private hasOwnContent(): boolean {
    const [ownDatabase] = this.identities;
    const identity = identityOf(this.path);
    if (identity === ownDatabase) return true;
    return identity !== undefined && hasSameBytes(this.path, this.database);
  }

  /** SQLite writes to the database file only in a checkpoint, so a change between checkpoints is someone else's. */
  private overwriteProblem(): StoreProblem | undefined {
    const { last } = this;
    const sample = this.sample();
    if (last && sample?.checkpoint === last.checkpoint) {
      if (sample.size !== last.size || !sample.head.equals(last.head)) {
        const evidence = `another program has overwritten or truncated ${this.path}`;
        return new StoreProblem('the store was replaced or damaged', evidence, ADVICE);
      }
      if (sample.modifiedAt !== last.modifiedAt) this.onForeignWrite();
    } else if (last && sizeOf(`${this.path}-wal`) === 0) {
      // A routine checkpoint does not empty the log. Another program was at work, and may have done more than that.
      this.onForeignWrite();
    }
    this.last = sample;
    return undefined;
  }

  /** Returns nothing while a checkpoint is under way, in any process. */
  private sample(): Sample | undefined {
    const checkpoint = this.lastCheckpoint();
    const { size, mtimeMs } = fstatSync(this.database);
    const head = readAt(this.database, 0, HEAD_BYTES);
    if (checkpoint === undefined || checkpoint !== this.lastCheckpoint()) return undefined;
    return { checkpoint, head, size, modifiedAt: mtimeMs };
  }

  /** A checkpoint records how far it means to get before it writes, and how far it got afterwards. */
  private lastCheckpoint(): string | undefined {
    const header = readAt(this.index, 0, INDEX.size);
    const field = (offset: number, length: number): string => header.toString('hex', offset, offset + length);
    const backfilled = field(INDEX.backfilled, 4);
    if (backfilled !== field(INDEX.backfillAttempted, 4)) return undefined;
    return `${field(INDEX.salt, SALT_BYTES)} ${backfilled}`;
  }
}

function identityOf(file: string): string | undefined {
  const stats = statSync(file, { bigint: true, throwIfNoEntry: false });
  return stats && `${stats.dev} ${stats.ino}`;
}

function hasSameBytes(file: string, descriptor: number): boolean {
  const { size } = fstatSync(descriptor);
  if (sizeOf(file) !== size) return false;
  const other = openSync(file, 'r');
  try {
    for (let at = 0; at < size; at += COMPARE_BYTES) {
      if (!readAt(other, at, COMPARE_BYTES).equals(readAt(descriptor, at, COMPARE_BYTES))) return false;
    }
    return true;
  } finally {
    closeSync(other);
  }
}

function readAt(descriptor: number, position: number, length: number): Buffer {
  const buffer = Buffer.alloc(length);
  return buffer.subarray(0, readSync(descriptor, buffer, 0, length, position));
}
