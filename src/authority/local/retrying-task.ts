import type { Logger } from 'pino';
import { describeError } from '../../faults/fault.js';

const RETRY_MS = 2000;

/** Work on the store that is repeated in the background until it is finished. Its runs never overlap. */
export class RetryingTask {
  private queue = Promise.resolve();
  private timer?: NodeJS.Timeout;
  private isFailing = false;
  private isStopped = false;

  /**
   * @param work Resolves to false if it has to run again.
   * @param warning Logged for the first of a series of failures.
   */
  constructor(
    private readonly work: () => Promise<boolean>,
    private readonly log: Logger,
    private readonly warning: string,
  ) {}

  /** Resolves after one try, and never throws. */
  run(): Promise<void> {
    this.queue = this.queue.then(async () => {
      clearTimeout(this.timer);
      if (this.isStopped) return;
      const isFinished = await this.tryOnce();
      if (!isFinished) this.timer = setTimeout(() => this.run(), RETRY_MS).unref();
    });
    return this.queue;
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
  }

  private async tryOnce(): Promise<boolean> {
    try {
      const isFinished = await this.work();
      this.isFailing = false;
      return isFinished;
    } catch (error) {
      if (!this.isFailing && !this.isStopped) this.log.warn({ reason: describeError(error) }, this.warning);
      this.isFailing = true;
      return false;
    }
  }
}
