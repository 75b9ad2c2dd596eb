import { LRUCache } from 'lru-cache';
import { Outage } from '../../faults/outage.js';
import { detached } from '../../http/detached.js';
import type { Eventually } from '../../http/refusal.js';
import type { Metrics } from '../../telemetry/telemetry.js';

const MAX_BYTES = 16 * 2 ** 20;
const OVERHEAD_BYTES = 256;
const MAX_IN_FLIGHT = 1000;
/** An answer that is used after this share of its life is asked for again, so that steady traffic never waits. */
const RENEW_AT = 0.8;

interface Entry<T> {
  readonly answer: T;
  readonly until: number;
  renewAt: number;
}

/**
 * Remembers what a remote authority has said, for a bounded time and in bounded space. Callers with the same key share
 * one call. A failed call is not remembered, and no answer is used past its time, whatever is down.
 */
export class Answers<T> {
  private readonly known = new LRUCache<string, Entry<T>>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ answer }, key) => OVERHEAD_BYTES + key.length + (JSON.stringify(answer)?.length ?? 0),
  });
  private readonly inFlight = new Map<string, Promise<T>>();

  /**
   * @param name Labels the cache in metrics.
   * @param lifetimeOf In milliseconds, counted from when the question was put. Zero: it is not remembered.
   */
  constructor(
    private readonly name: string,
    private readonly lifetimeOf: (answer: T) => number,
    private readonly metrics?: Metrics,
  ) {}

  get(key: string, ask: () => Promise<T>): Eventually<T> {
    const entry = this.known.get(key);
    const now = performance.now();
    const fresh = entry !== undefined && now < entry.until;
    this.metrics?.cache(this.name, fresh);
    if (!fresh) return this.load(key, ask);
    if (now >= entry.renewAt) {
      entry.renewAt = Infinity;
      this.load(key, ask).catch(() => undefined);
    }
    return entry.answer;
  }

  private load(given: string, ask: () => Promise<T>): Promise<T> {
    const shared = this.inFlight.get(given);
    if (shared) return shared;
    if (this.inFlight.size >= MAX_IN_FLIGHT) {
      return Promise.reject(new Outage('the server that decides access', `${MAX_IN_FLIGHT} reviews are waiting`));
    }
    const key = detached(given);
    const asked = performance.now();
    const call = ask()
      .then((answer) => {
        const lifetime = this.lifetimeOf(answer);
        if (lifetime === 0) this.known.delete(key);
        else this.known.set(key, { answer, until: asked + lifetime, renewAt: asked + lifetime * RENEW_AT });
        return answer;
      })
      .finally(() => this.inFlight.delete(key));
    this.inFlight.set(key, call);
    return call;
  }
}
