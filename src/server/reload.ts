import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { describeError } from '../faults/fault.js';
import { Outage } from '../faults/outage.js';
import { currentStamp, Snapshot } from '../files/snapshot.js';

const POLL_MS = 250;
const RETRY_MS = 1000;
/** How many changed files are suspected of being the broken ones. */
const MAX_SUSPECTS = 8;

/**
 * Loads the config again whenever a file that it read has changed. Polling works where file events do not: through
 * swapped links, and on network mounts.
 */
export class Reloader {
  private stamps: Map<string, string>;
  /** Files whose last good content is in use, because their new content is broken. */
  private broken: string[] = [];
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
        if (now !== stamp) changed.push([path, now]);
      }
      // A file that is still being written is left until it has been the same twice.
      const seen = JSON.stringify(changed);
      if (changed.length > 0 && seen === lastSeen) {
        await this.reload().catch((error) => {
          // The stamps are as they were, so the change is found again.
          this.log.warn({ reason: describeError(error) }, 'cannot reload yet; trying again');
          return sleep(RETRY_MS, undefined, { ref: false });
        });
      }
      lastSeen = seen;
    }
  }

  /**
   * One broken file must not hold up another, such as a password file from which someone was just removed. Throws an
   * `Outage`, which is no file's fault.
   */
  private async reload(): Promise<void> {
    const stamps = new Map<string, string>();
    for (const keep of this.holdBacks()) {
      const files = new Snapshot(this.good, keep);
      const failure = await this.apply(files).then(() => undefined, describeUnlessOutage);
      for (const [path, stamp] of files.stamps())
        if (!stamps.has(path) && !keep.includes(path)) stamps.set(path, stamp);
      if (failure === undefined) {
        [this.good, this.broken] = [files, keep];
        this.log.info(
          { kept: keep.length > 0 ? keep : undefined },
          keep.length > 0 ? 'reloaded all but what is broken' : 'reloaded',
        );
        break;
      }
      if (keep.length === 0)
        this.log.error({ faults: failure.split('\n') }, 'a changed file is broken; keeping its last good state');
    }
    // A broken load may stop before it has read all that the good one did.
    for (const path of this.good.stamps().keys()) if (!stamps.has(path)) stamps.set(path, await currentStamp(path));
    this.stamps = stamps;
  }

  /** Which files to keep in their last good state, in the order to try: as few as will do. */
  private *holdBacks(): Generator<string[]> {
    yield [];
    const outdated = this.good.outdated();
    const known = this.broken.filter((path) => outdated.includes(path));
    if (known.length > 0) yield known;
    const suspects = outdated.filter((path) => !known.includes(path)).slice(0, MAX_SUSPECTS);
    for (const path of suspects) yield [...known, path];
    // Some files are good only together, as a certificate and its key are.
    for (const [at, path] of suspects.entries())
      for (const other of suspects.slice(at + 1)) yield [...known, path, other];
    for (const path of suspects) if (outdated.length > 3) yield outdated.filter((other) => other !== path);
  }
}

function describeUnlessOutage(error: unknown): string {
  if (error instanceof Outage) throw error;
  return describeError(error);
}
