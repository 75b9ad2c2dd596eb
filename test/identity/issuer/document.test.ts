import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { PublishedDocument } from '../../../src/identity/issuer/document.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

describe('a published document', () => {
  it('is fetched once for all who ask, and again after ten minutes', async () => {
    let version = 0;
    const document = new PublishedDocument(async () => ++version);
    expect(await Promise.all([document.get(), document.get()])).toEqual([1, 1]);
    vi.advanceTimersByTime(600_001);
    expect(await document.get()).toBe(2);
  });

  it('is asked for ever less often while it cannot be had', async () => {
    const load = vi.fn().mockRejectedValue(new Error('down'));
    const document = new PublishedDocument(load);
    for (let step = 0; step < 100; step++) {
      await expect(document.get()).rejects.toThrow('down');
      vi.advanceTimersByTime(100);
    }
    expect(load).toHaveBeenCalledTimes(6);
  });

  it('outlives an outage for a day, and no longer', async () => {
    const document = new PublishedDocument(vi.fn().mockResolvedValueOnce('keys').mockRejectedValue(new Error('down')));
    await document.get();
    vi.advanceTimersByTime(23 * 3_600_000);
    expect(await document.get()).toBe('keys');
    vi.advanceTimersByTime(2 * 3_600_000);
    await expect(document.get()).rejects.toThrow('down');
  });
});
