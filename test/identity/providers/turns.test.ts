import { expect, it } from 'vitest';
import { Outage } from '../../../src/faults/outage.js';
import { turns } from '../../../src/identity/providers/turns.js';

it('runs a few jobs at once, in order, whether they succeed or fail', async () => {
  const turn = turns('the test', 2);
  const started = [];
  let [running, most] = [0, 0];
  const job = async (index) => {
    started.push(index);
    most = Math.max(most, ++running);
    await new Promise(setImmediate);
    running--;
    if (index < 3) throw new Error('failed');
  };
  await Promise.allSettled([0, 1, 2, 3, 4, 5].map((index) => turn(() => job(index))));
  expect({ started, most }).toEqual({ started: [0, 1, 2, 3, 4, 5], most: 2 });
});

it('turns jobs away while the queue is full, and takes them again afterwards', async () => {
  const turn = turns('the test', 1);
  const results = await Promise.allSettled(Array.from({ length: 300 }, () => turn(async () => 'done')));
  expect(results.findIndex(({ status }) => status === 'rejected')).toBe(257);
  expect(results.at(-1).reason).toBeInstanceOf(Outage);
  expect(await turn(async () => 'done')).toBe('done');
});
