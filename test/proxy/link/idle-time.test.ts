import { expect, it } from 'vitest';
import { idleTimeAfter } from '../../../src/proxy/link/idle-time.js';

it.each([
  ["less than gunicorn's 2 s, if the app names no limit", 200, [], 1500],
  ['2 s less than the limit that the app names', 200, ['Keep-Alive', 'timeout=5, max=100'], 3000],
  ['ten minutes at most', 200, ['keep-alive', 'timeout=86400'], 600_000],
  ['no time, if the limit is too short to undercut', 200, ['Keep-Alive', 'timeout=1'], 0],
  ['no time after a 204 that announces a body', 204, ['Content-Length', '5'], 0],
  ['no time after a 304 that announces chunks', 304, ['Transfer-Encoding', 'chunked'], 0],
  ['the usual time after a 204 of length 0', 204, ['Content-Length', '0'], 1500],
])('a connection is kept for %s', (_, status, headers, time) => {
  expect(idleTimeAfter({ status, headers, keepsAlive: true })).toBe(time);
});
