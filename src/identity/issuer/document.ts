const FRESH_MS = 10 * 60_000;
const USABLE_MS = 24 * 3_600_000;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 5000;

/** Something that an issuer publishes. Callers share one fetch, and a failed one is retried with backoff. */
export class PublishedDocument<T> {
  private copy?: { readonly value: T; readonly fetchedAt: number };
  private failure?: { readonly error: unknown; readonly pause: number; readonly retryAt: number };
  private fetching?: Promise<T>;

  constructor(private readonly load: () => Promise<T>) {}

  /** The last good copy outlives a short outage of the issuer. */
  async get(): Promise<T> {
    const copy = this.copy;
    if (!copy || Date.now() - copy.fetchedAt > USABLE_MS) return this.refresh();
    if (Date.now() - copy.fetchedAt < FRESH_MS) return copy.value;
    const known = this.failure !== undefined;
    const refreshed = this.refresh().catch(() => copy.value);
    // Once the issuer is known to be down, nobody waits for it to time out again.
    return known ? copy.value : refreshed;
  }

  refresh(): Promise<T> {
    if (this.failure && Date.now() < this.failure.retryAt) return Promise.reject(this.failure.error);
    this.fetching ??= this.fetch().finally(() => {
      this.fetching = undefined;
    });
    return this.fetching;
  }

  private async fetch(): Promise<T> {
    try {
      const value = await this.load();
      this.copy = { value, fetchedAt: Date.now() };
      this.failure = undefined;
      return value;
    } catch (error) {
      const pause = this.failure ? Math.min(this.failure.pause * 2, LAST_RETRY_MS) : FIRST_RETRY_MS;
      this.failure = { error, pause, retryAt: Date.now() + pause };
      throw error;
    }
  }
}
