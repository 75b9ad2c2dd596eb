import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { describeError } from '../faults/fault.js';
import { Outage } from '../faults/outage.js';
import { isTransient } from '../faults/system-error.js';
import { requireSpareDescriptors } from '../files/lazy-import.js';
import { currentStamp, isReadable, Snapshot } from '../files/snapshot.js';
import { holdBacks } from './hold-backs.js';
import { FileUnsettled } from './truncation-guard.js';

const POLL_MS = 250;
const RETRY_MS = 1000;
/** For this many tries, a file that the system fails to read holds up the other changes, which may belong with it. */
const MAX_RETRIES = 5;

/**
 * Loads the config again whenever a file that it read has changed. Polling works where file events do not: through
 * swapped links, and on network mounts.
 */
export class Reloader {
  private stamps: Map<string, string>;
  /** Files whose last good content is in use, because their new content is broken. */
  private broken: string[] = [];
  /** Files that could not be read. They are tried at each poll, since they may recover with no change to their stamp. */
  private unreadable = new Set<string>();
  private retries = 0;
  private readonly stopped = new AbortController();
  private readonly running: Promise<void>;

  /** @param apply Loads the config from `files`, and puts it to use. Throws, having changed nothing, if it cannot. */
  constructor(
    private good: Snapshot,
    private readonly apply: (files: Snapshot) => Promise<void>,
    private readonly log: Logger,
  ) {
    this.stamps = good.stamps();
    this.running = this.watch();
  }

  async stop(): Promise<void> {
    this.stopped.abort();
    await this.running;
  }

  private async watch(): Promise<void> {
    const { signal } = this.stopped;
    let lastSeen = '';
    while (await sleep(POLL_MS, true, { signal, ref: false }).catch(() => false)) {
      const changed: [string, string][] = [];
      for (const [path, stamp] of this.stamps) {
        const now = await currentStamp(path);
        if (now !== stamp || (this.unreadable.has(path) && isReadable(path))) changed.push([path, now]);
      }
      // A file that is still being written is left until it has been the same twice.
      const seen = JSON.stringify(changed);
      if (changed.length > 0 && seen === lastSeen) {
        await this.reload().catch((error) => {
          // The stamps are as they were, so the change is found again.
          if (error instanceof FileUnsettled) return;
          this.log.warn({ reason: describeError(error) }, 'cannot reload yet; trying again');
          this.retries++;
          return sleep(RETRY_MS, undefined, { ref: false });
        });
      }
      lastSeen = seen;
    }
  }

  /**
   * One broken file must not hold up another, such as a password file from which someone was just removed. Throws a
   * failure that is no file's fault.
   */
  private async reload(): Promise<void> {
    requireSpareDescriptors();
    const stamps = new Map<string, string>();
    const unreadable = new Set<string>();
    const suspects = (): string[] => [...new Set([...this.good.outdated(), ...unreadable])];
    let isFileAtFault = true;
    for (const keep of holdBacks(suspects, this.broken)) {
      const files = new Snapshot(this.good, keep);
      const failure = await this.apply(files).then(() => undefined, describeUnlessTransient);
      for (const [path, stamp] of files.stamps())
        if (!stamps.has(path) && !keep.includes(path)) stamps.set(path, stamp);
      for (const path of files.unreadable().keys()) if (!keep.includes(path)) unreadable.add(path);
      if (failure === undefined) {
        [this.good, this.broken] = [files, keep];
        const exception = isFileAtFault ? 'what is broken' : 'what cannot be read yet';
        if (keep.length === 0) this.log.info('reloaded');
        else this.log.info({ kept: keep }, `reloaded all but ${exception}`);
        break;
      }

      const transient = [...files.unreadable().values()].find(isTransient);
      if (transient && this.retries < MAX_RETRIES) throw transient;
      if (keep.length > 0) continue;
      isFileAtFault = !transient;
      const faults = failure.split('\n');
      if (isFileAtFault) this.log.error({ faults }, 'a changed file is broken; keeping its last good state');
      else this.log.error({ faults }, 'the system still cannot read a file; keeping its last good state until it can');
    }
    // A broken load may stop before it has read all that the good one did.
    for (const path of this.good.stamps().keys()) if (!stamps.has(path)) stamps.set(path, await currentStamp(path));
    this.stamps = stamps;
    this.unreadable = unreadable;
    this.retries = 0;
  }
}

function describeUnlessTransient(error: unknown): string {
  if (error instanceof Outage || error instanceof FileUnsettled || isTransient(error)) throw error;
  return describeError(error);
}
