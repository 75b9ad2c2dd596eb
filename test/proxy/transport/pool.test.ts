import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { TimeoutError } from '../../../src/proxy/transport/messages.js';
import { ask, KEPT, lasting, OK, poolFor, scriptedUpstream, turn } from '../../support/scripted.js';

const STRAY = 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nstray';
const SWITCH = 'HTTP/1.1 101 Go\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n';

/** Answers /first as told, and any other request in good order. */
const upstreamWith = (first) =>
  scriptedUpstream((socket, target) => (target === '/first' ? first(socket) : socket.write(KEPT)));

describe('a connection', () => {
  it('carries one request after another', async () => {
    const { pool, sockets } = await scriptedUpstream((socket) => socket.write(KEPT));
    for (const request of [{}, { method: 'POST', body: Buffer.from('x') }, {}]) await ask(pool, request).then(turn);
    expect(sockets).toHaveLength(1);
  });

  it('gives each of many callers their own reply', async () => {
    const { pool, sockets } = await scriptedUpstream((socket, target) => {
      socket.write(lasting(`HTTP/1.1 200 OK\r\nContent-Length: ${target.length}\r\n\r\n`));
      setTimeout(() => socket.write(target), target.length % 3);
    });
    const caller = async (_, who) => {
      for (let round = 0; round < 30; round++) {
        const target = `/${who}/${round}`;
        expect((await ask(pool, { target })).body).toBe(target);
      }
    };
    await Promise.all(Array.from({ length: 20 }, caller));
    expect(sockets.length).toBeLessThanOrEqual(40);
  });

  it.each([
    ['a reply that says "close"', {}, KEPT.replace('\r\n', '\r\nConnection: close\r\n')],
    ['an HTTP/1.0 reply', {}, KEPT.replace('1.1', '1.0')],
    ['bytes behind the reply', {}, KEPT + STRAY],
    ['a 204 that announces a body', {}, lasting('HTTP/1.1 204 X\r\nContent-Length: 50\r\n\r\n')],
    ['HEAD', { method: 'HEAD' }, KEPT.slice(0, -2)],
    ['a GET with a body', { body: Buffer.from('x') }, KEPT],
    ['a DELETE with a body', { method: 'DELETE', body: Buffer.from('x') }, KEPT],
    ['an upgrade that was declined', { upgrade: 'websocket' }, KEPT],
  ])('is closed after %s', async (_, request, reply) => {
    const { pool, sockets } = await upstreamWith((socket) => socket.write(reply));
    await ask(pool, { target: '/first', ...request }).then(turn);
    expect([(await ask(pool)).body, sockets.length]).toEqual(['ok', 2]);
    await expect.poll(() => sockets[0].destroyed).toBe(true);
  });

  it.each([
    ['stray bytes', (socket) => socket.write(STRAY)],
    ['a reset', (socket) => socket.resetAndDestroy()],
  ])('on which %s came while it was idle is not used, even for a request of the same moment', async (_, spoil) => {
    const { pool, sockets } = await scriptedUpstream((socket) => socket.write(KEPT));
    await ask(pool).then(turn);
    spoil(sockets[0]);
    expect([(await ask(pool, { method: 'POST' })).body, sockets.length]).toEqual(['ok', 2]);
  });

  it('is not used again before what came right behind its reply has been seen', async () => {
    const { pool, sockets } = await scriptedUpstream((socket) => socket.write(KEPT));
    await ask(pool);
    sockets[0].write(STRAY);
    expect((await ask(pool)).body).toBe('ok');
  });

  it('counts its idle time from when a slow client first held its reply up', async () => {
    const { pool, sockets } = await upstreamWith((socket) => socket.write(OK.slice(0, -1)));
    await ask(pool, { target: '/first' }, (exchange) => {
      if (sockets[0].bytesWritten === OK.length) return;
      exchange.pause();
      sockets[0].write('k');
      setTimeout(() => exchange.resume(), 1600);
    });
    await turn();
    expect([(await ask(pool)).body, sockets.length]).toEqual(['ok', 2]);
  });

  it('is closed by Postern when it has been idle for too long', async () => {
    const { pool, sockets } = await scriptedUpstream((socket) => socket.write(OK));
    await ask(pool);
    await expect.poll(() => sockets[0].readableEnded).toBe(true);
  });

  it('is left alone by an exchange that is over', async () => {
    const { pool, sockets } = await scriptedUpstream((socket) => socket.write(KEPT));
    const { exchange: earlier } = await ask(pool);
    await turn();
    earlier.pause();
    earlier.cancel();
    expect([(await ask(pool)).body, sockets.length]).toEqual(['ok', 1]);
  });

  it('is read from again, though its last receiver had paused it', async () => {
    const { pool, sockets } = await upstreamWith((socket) => socket.write(KEPT));
    await ask(pool, { target: '/first' }, (exchange) => exchange.pause());
    await turn();
    expect([(await ask(pool)).body, sockets.length]).toEqual(['ok', 1]);
  });
});

describe('a pool that never reuses', () => {
  it('opens a connection for each request, and closes it though the app would keep it', async () => {
    const { origin, sockets } = await scriptedUpstream((socket) => socket.write(KEPT));
    const pool = poolFor({ origin }, 'never');
    for (const method of ['GET', 'POST', 'GET']) await ask(pool, { method }).then(turn);
    await expect.poll(() => sockets.map(({ destroyed }) => destroyed)).toEqual([true, true, true]);
  });
});

describe('a reply', () => {
  it.each([
    ['its start', (socket) => socket.write('HTTP/1.1 200 OK\r\n\r\nhalf')],
    ['a later part', (socket) => sleep(50, socket.write('HTTP/1.1 200 OK\r\n\r\n')).then(() => socket.write('half'))],
  ])('with no length is cut when a reset arrives together with %s', async (_, write) => {
    const { pool } = await scriptedUpstream(async (socket) => {
      await write(socket);
      socket.resetAndDestroy();
    });
    await expect(ask(pool)).rejects.toThrow('ECONNRESET');
  });

  it.each([200, 500])('of %i with no length ends when the app closes, and is cut when it resets', async (status) => {
    const start = `HTTP/1.1 ${status} X\r\n\r\nso far`;
    const { pool } = await scriptedUpstream((socket, target) =>
      target === '/close'
        ? socket.end(start)
        : socket.write(start, () => setTimeout(() => socket.resetAndDestroy(), 50)),
    );
    expect((await ask(pool, { target: '/close' })).body).toBe('so far');
    await expect(ask(pool)).rejects.toThrow('ECONNRESET');
    await expect(ask(pool, { method: 'POST', body: Buffer.from('x') })).rejects.toThrow('ECONNRESET');
  });

  it.each([
    ['with no length', '', 'resolves', { status: 403, body: 'no' }],
    ['that falls short of its length', 'Content-Length: 9\r\n', 'rejects', { message: 'read ECONNRESET' }],
  ])(
    'of 403 to an upload %s, which a reset follows, is judged by its framing',
    async (_, framing, outcome, expected) => {
      const { pool } = await scriptedUpstream((socket) =>
        socket.write(`HTTP/1.0 403 No\r\n${framing}\r\nno`, () => setTimeout(() => socket.resetAndDestroy(), 50)),
      );
      await expect(ask(pool, { method: 'POST', body: Buffer.from('x') }))[outcome].toMatchObject(expected);
    },
  );

  it('may follow interim replies, each of which restarts the timeout', async () => {
    const { pool } = await scriptedUpstream(async (socket) => {
      for (let count = 0; count < 15; count++) await sleep(100, socket.write('HTTP/1.1 102 Processing\r\n\r\n'));
      socket.write(OK);
    });
    expect(await ask(pool, { timeout: 1000 })).toMatchObject({ status: 200, body: 'ok' });
  });

  it('that never begins times out, and is not asked for again', async () => {
    const { pool, sockets } = await scriptedUpstream(() => {});
    await expect(ask(pool, { timeout: 100 })).rejects.toBeInstanceOf(TimeoutError);
    expect(sockets).toHaveLength(1);
  });

  it('that is lost is asked for once more, and no more than once', async () => {
    const { pool, sockets } = await scriptedUpstream((socket) => socket.end());
    await expect(ask(pool)).rejects.toThrow('other side closed');
    expect(sockets).toHaveLength(2);
  });

  it.each([
    ['was not asked for', {}, SWITCH, 'bad upgrade'],
    ['names another protocol', { upgrade: 'websocket' }, SWITCH.replace('websocket', 'h2c'), 'not asked for'],
    ['names no protocol', { upgrade: 'websocket' }, 'HTTP/1.1 101 Go\r\n\r\n', 'without its Upgrade'],
  ])('of 101 that %s opens no tunnel', async (_, request, reply, reason) => {
    const { pool } = await scriptedUpstream((socket) => socket.write(reply));
    await expect(ask(pool, request)).rejects.toThrow(reason);
  });

  it('of 101 hands over the socket with every byte behind it, which outlives the pool', async () => {
    const { pool, sockets } = await scriptedUpstream((socket) => socket.write(`${SWITCH}early\xff`, 'latin1'));
    const { socket } = await ask(pool, { upgrade: 'websocket', timeout: 1000 });
    pool.close();
    sockets[0].end(' late');
    expect(Buffer.concat(await socket.toArray()).toString('latin1')).toBe('early\xff late');
  });
});

it('a pool that is closed lets a request finish, and keeps no connection', async () => {
  const { pool, sockets } = await scriptedUpstream((socket) => {
    pool.close();
    socket.write(KEPT);
  });
  expect((await ask(pool)).body).toBe('ok');
  await once(sockets[0], 'close');
});
