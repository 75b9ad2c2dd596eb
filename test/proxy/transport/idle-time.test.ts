import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, it } from 'vitest';
import { ask, KEPT, OK, poolFor, scriptedUpstream, turn } from '../../support/scripted.js';

const withKeepAlive = (value) => OK.replace('\r\n', `\r\nKeep-Alive: ${value}\r\n`);

/** Whether a second request, sent once `wait` has resolved, uses the first one's connection. */
async function isReused(reply, wait, reuse) {
  const { origin, sockets } = await scriptedUpstream((socket, target) => socket.write(target === '/' ? KEPT : reply));
  const pool = poolFor({ origin }, reuse);
  await ask(pool, { target: '/first' });
  await wait();
  await ask(pool);
  return sockets.length === 1;
}

describe.concurrent('an idle connection', () => {
  // Timers fire in order, so a busy machine changes none of these outcomes.
  it.for([
    ["is closed before gunicorn's 2 s, if the app names no limit", OK, 1900, false],
    ['is kept for longer, if the app names a longer limit', withKeepAlive('timeout=60, max=100'), 1900, true],
    ['is closed 2 s before the limit that the app names', withKeepAlive('timeout=3'), 1400, false],
    ['is kept under a limit of a day', withKeepAlive('timeout=86400'), 200, true],
  ])('%s', async ([, reply, idleTime, reused], { expect }) => {
    expect(await isReused(reply, () => sleep(100).then(() => sleep(idleTime - 100)))).toBe(reused);
  });

  it.for([
    ['a limit that is too short to undercut', withKeepAlive('timeout=1'), false],
    ['a 204 that announces a body', 'HTTP/1.1 204 X\r\nContent-Length: 5\r\n\r\n', false],
    ['a 304 that announces chunks', 'HTTP/1.1 304 X\r\nTransfer-Encoding: chunked\r\n\r\n', false],
    ['a 204 of length 0', 'HTTP/1.1 204 X\r\nKeep-Alive: timeout=60\r\nContent-Length: 0\r\n\r\n', true],
  ])('after %s', async ([, reply, reused], { expect }) => {
    expect(await isReused(reply, turn)).toBe(reused);
  });

  it('that holds a sign-in outlasts the usual time', async ({ expect }) => {
    expect(await isReused(OK, () => sleep(1900), 'private')).toBe(true);
    expect(await isReused(withKeepAlive('timeout=2'), turn, 'private')).toBe(true);
  });

  it('leaves the pool when the app closes it', async ({ expect }) => {
    const { pool, sockets } = await scriptedUpstream((socket) => socket.write(KEPT));
    await ask(pool);
    await once(sockets[0].end(), 'close');
    expect([(await ask(pool, { method: 'POST' })).body, sockets.length]).toEqual(['ok', 2]);
  });
});
