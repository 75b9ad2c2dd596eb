import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { Outage } from '../faults/outage.js';
import { isTransient } from '../faults/system-error.js';

/** Node.js opens the files of a module's imports side by side. */
const SPARE_DESCRIPTORS = 16;

/**
 * Throws an `Outage` if the process is nearly out of file descriptors. Call it before code is loaded: Node.js 20
 * remembers that an `import()` failed, and fails it again until the process ends.
 */
export function requireSpareDescriptors(): void {
  const opened: number[] = [];
  try {
    while (opened.length < SPARE_DESCRIPTORS) opened.push(openSync(devNull, 'r'));
  } catch (error) {
    if (isTransient(error)) throw new Outage('the server', `no file descriptors are free (${error.code})`);
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}

/** Wraps an `import()` that a request may be the first to need. A failure is tried again at the next call. */
export function lazyImport<T>(load: () => Promise<T>): () => Promise<T> {
  let loaded: T | undefined;
  return async () => {
    if (loaded) return loaded;
    requireSpareDescriptors();
    loaded = await load();
    return loaded;
  };
}
