import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { Answers } from '../../../src/authority/remote/answers.js';
import { Outage } from '../../../src/faults/outage.js';

describe("a remote authority's answers", () => {
  let answers;
  beforeEach(() => {
    vi.useFakeTimers({ toFake: ['performance', 'setTimeout'] });
    answers = new Answers('test', (answer) => (answer === 'no' ? 100 : 1000));
  });
  afterEach(() => vi.useRealTimers());

  const down = () => Promise.reject(new Outage('the hub', 'down'));

  it('are shared by callers who ask together, and then given at once', async () => {
    const ask = vi.fn(async () => 'yes');
    expect(await Promise.all([answers.get('a', ask), answers.get('a', ask)])).toEqual(['yes', 'yes']);
    expect([answers.get('a', ask), ask.mock.calls.length]).toEqual(['yes', 1]);
  });

  it('each last their own time', async () => {
    await Promise.all([answers.get('a', async () => 'yes'), answers.get('b', async () => 'no')]);
    vi.advanceTimersByTime(100);
    expect([answers.get('a', down), await answers.get('b', async () => 'new')]).toEqual(['yes', 'new']);
  });

  it('are renewed ahead of time, so that a steady caller never waits', async () => {
    await answers.get('a', async () => 'yes');
    vi.advanceTimersByTime(900);
    expect(answers.get('a', async () => 'new')).toBe('yes');
    await vi.advanceTimersByTimeAsync(500);
    expect(answers.get('a', down)).toBe('new');
  });

  it('are not used past their time while the authority is down, and a failure is not kept', async () => {
    await answers.get('a', async () => 'yes');
    vi.advanceTimersByTime(900);
    expect(answers.get('a', down)).toBe('yes');
    await vi.advanceTimersByTimeAsync(100);
    await expect(answers.get('a', down)).rejects.toThrow(Outage);
    expect(await answers.get('a', async () => 'back')).toBe('back');
  });

  it('count their time from the question, however slow the reply', async () => {
    await answers.get('a', async () => vi.advanceTimersByTime(1000) && 'yes');
    await expect(answers.get('a', down)).rejects.toThrow(Outage);
  });

  it('take bounded space', async () => {
    const keyOf = (count) => `${count}`.padEnd(60_000);
    for (let count = 0; count < 400; count++) await answers.get(keyOf(count), async () => 'yes');
    expect(answers.get(keyOf(399), down)).toBe('yes');
    await expect(answers.get(keyOf(0), down)).rejects.toThrow(Outage);
  });

  it('are refused, not queued, once a thousand are awaited', async () => {
    for (let count = 0; count < 1000; count++) answers.get(`${count}`, () => new Promise(() => {}));
    await expect(answers.get('more', async () => 'yes')).rejects.toThrow(Outage);
  });
});
