import type { Logger } from 'pino';
import { describeError } from '../faults/fault.js';
import { problemOf } from './problems.js';
import type { Store } from './store.js';

const CHECK_MS = 500;

interface Failure {
  readonly since: number;
  /** The cause, if it is a known one. */
  readonly summary: string | undefined;
}

/** Checks the store all the time, so that an outage shows in the log and in readiness even when no request comes. */
export class StoreMonitor {
  private failure: Failure | undefined;
  private timer: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(
    private readonly store: Store,
    private readonly log: Logger,
  ) {
    this.schedule();
  }

  /** Whether an outage has been logged, and has not ended. */
  get down(): boolean {
    return this.failure !== undefined;
  }

  /** Why this process should get no traffic. A lost connection counts only once the caches are no longer trusted. */
  get problem(): string | undefined {
    if (this.failure?.summary) return this.failure.summary;
    if (this.store.fresh) return undefined;
    return this.store.resetting && !this.failure ? 'the store is being read again' : 'the store cannot be read';
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  private schedule(): void {
    this.timer = setTimeout(() => void this.check(), CHECK_MS).unref();
  }

  private async check(): Promise<void> {
    const error = await this.store.check().catch((thrown: unknown) => thrown);
    if (this.stopped) return;
    if (error) this.failed(error);
    else this.passed();
    this.schedule();
  }

  private failed(error: unknown): void {
    const summary = problemOf(error)?.summary;
    const fields = { reason: describeError(error) };
    if (!this.failure) this.log.error(fields, 'the store is unavailable');
    else if (summary && summary !== this.failure.summary) this.log.warn(fields, 'the outage has a new cause');
    this.failure = { since: this.failure?.since ?? performance.now(), summary };
  }

  private passed(): void {
    if (!this.failure) return;
    const seconds = Math.round((performance.now() - this.failure.since) / 1000);
    // This is a warning so that a log which shows the start of an outage at that level shows its end too.
    this.log.warn({ seconds }, 'the store is available again');
    this.failure = undefined;
  }
}
