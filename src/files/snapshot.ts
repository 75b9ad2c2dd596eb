import { readdirSync, type Stats, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { isSystemError, isTransient } from '../faults/system-error.js';
import { readText } from './text.js';

interface Reading {
  readonly stamp: string;
  readonly value: string | string[] | Error;
}

/** Follows links, so it changes when Kubernetes swaps the link to a mounted volume's data. */
function stampOf(stats: Stats | undefined): string {
  return stats ? `${stats.ino}:${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` : 'missing';
}

export async function currentStamp(path: string): Promise<string> {
  return stampOf(await stat(path).catch(() => undefined));
}

/** Whether the system lets a path be read now, whatever it holds. */
export function isReadable(path: string): boolean {
  return !isSystemError(take(path).value);
}

/** Every file and folder that one load of the config has read, as it was then. */
export class Snapshot {
  private readonly readings: Map<string, Reading>;

  /** @param keep Paths that are not read again, but taken from `earlier`. */
  constructor(earlier?: Snapshot, keep: readonly string[] = []) {
    this.readings = new Map([...(earlier?.readings ?? [])].filter(([path]) => keep.includes(path)));
  }

  /** Throws an error that names the file and the cause. */
  read(path: string): string {
    const value = this.open(path);
    if (Array.isArray(value)) throw new Error(`cannot read ${path}: it is a folder`);
    return value;
  }

  /** A file's text, or the sorted names in a folder. */
  open(path: string): string | string[] {
    const reading = this.readings.get(path) ?? take(path);
    this.readings.set(path, reading);
    if (reading.value instanceof Error) throw reading.value;
    return reading.value;
  }

  /**
   * What is at a path that need not exist. A missing one is noted, so that its return is seen as a change. Throws if the
   * system cannot tell.
   */
  typeOf(path: string): 'file' | 'folder' | undefined {
    const stats = this.readings.has(path) ? undefined : statOf(path);
    if (stats) return stats.isDirectory() ? 'folder' : 'file';
    try {
      return Array.isArray(this.open(path)) ? 'folder' : 'file';
    } catch (error) {
      if (isTransient(error)) throw error;
      return isSystemError(error) ? undefined : 'file';
    }
  }

  /** The paths that the system did not let be read, each with its error. */
  unreadable(): Map<string, Error> {
    const errors = new Map<string, Error>();
    for (const [path, { value }] of this.readings) if (isSystemError(value)) errors.set(path, value);
    return errors;
  }

  /** The paths whose content is no longer what was read. When a volume is swapped, every stamp in it changes. */
  outdated(): string[] {
    const changed = ([path, { stamp, value }]: [string, Reading]): boolean =>
      stampOf(statOf(path)) !== stamp && String(take(path).value) !== String(value);
    return [...this.readings].filter(changed).map(([path]) => path);
  }

  /** The text of each file that could be read. For a folder it is the names in it, one a line. */
  texts(): Map<string, string> {
    const texts = new Map<string, string>();
    for (const [path, { value }] of this.readings) {
      if (!(value instanceof Error)) texts.set(path, Array.isArray(value) ? value.join('\n') : value);
    }
    return texts;
  }

  stamps(): Map<string, string> {
    return new Map([...this.readings].map(([path, { stamp }]) => [path, stamp]));
  }
}

export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

function take(path: string): Reading {
  let stats: Stats | undefined;
  try {
    // The stamp comes first, so that a write during the read is seen as a change.
    stats = statSync(path);
  } catch (error) {
    // For any other error, `readText` has plainer words.
    if (isTransient(error)) return { stamp: stampOf(undefined), value: error };
  }
  try {
    return { stamp: stampOf(stats), value: stats?.isDirectory() ? readdirSync(path).sort() : readText(path) };
  } catch (error) {
    return { stamp: stampOf(stats), value: error as Error };
  }
}
