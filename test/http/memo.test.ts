import { expect, it, vi } from 'vitest';
import { hostnameOf } from '../../src/http/call.js';
import { Memo } from '../../src/http/memo.js';
import { retainedBy } from '../support/heap.js';

const computationsFor = (keys, result) => {
  const [memo, compute] = [new Memo(), vi.fn(() => result)];
  for (const key of keys) expect(memo.get(key, compute, key)).toBe(result);
  return compute.mock.calls.length;
};

it('computes once for each key, unless the key is long or there is no result', () => {
  expect(computationsFor(['a', 'é', 'a', 'é'], false)).toBe(2);
  expect(computationsFor(['a', 'a'], undefined)).toBe(2);
  expect(computationsFor(Array(2).fill('a'.repeat(257)), true)).toBe(2);
});

it('starts afresh when it is full', () => {
  const keys = Array.from({ length: 2001 }, (_, count) => String(count));
  expect(computationsFor([...keys, '2000', '0'], true)).toBe(2002);
});

it('a remembered host name does not keep the request line that it came in', () => {
  expect(retainedBy(hostnameOf)).toBeLessThan(3e6);
});
