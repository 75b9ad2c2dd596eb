import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { TimeoutError } from '../../../src/proxy/transport/messages.js';
import { echo } from '../../support/app.js';
import { listen } from '../../support/programs.js';
import { arriving, ask, KEPT, poolFor, scriptedUpstream, turn } from '../../support/scripted.js';

let pool;
let requests = 0;

beforeAll(async () => {
  const app = createServer(echo).on('request', () => requests++);
  pool = poolFor({ origin: `http://127.0.0.1:${await listen(app)}` });
});

const seenOf = async (request) => JSON.parse(Buffer.from((await ask(pool, request)).body, 'latin1'));

describe('a request', () => {
  it('reaches the app with each text in its place, or not at all', async () => {
    const text = fc.string({
      unit: fc.oneof(
        { weight: 12, arbitrary: fc.constantFrom('a', 'B', '-', '1') },
        { weight: 1, arbitrary: fc.constantFrom('\r', '\n', '\r\n', '\0', ' ', '\t', ':', '\x7f', 'Ċ', 'č', '张') },
      ),
      maxLength: 5,
    });
    const outcomes = new Set();
    const check = async (path, name, value) => {
      const before = requests;
      const request = { target: `/${path}`, headers: ['host', 'app.test', `x${name}`, `(${value})`] };
      const seen = await seenOf(request).catch((error) => error);
      outcomes.add(seen instanceof Error);
      if (seen instanceof Error) expect([seen.message, requests]).toEqual([expect.stringMatching(/^invalid /), before]);
      else
        expect([seen.url, ...seen.rawHeaders]).toEqual([
          request.target,
          ...request.headers.toSpliced(2, 0, 'connection', 'keep-alive'),
        ]);
    };
    // undici would send a DEL in the target, but Node.js has refused it before that.
    const path = text.filter((it) => !it.includes('\x7f'));
    await fc.assert(fc.asyncProperty(path, text, text, check));
    expect(outcomes.size).toBe(2);
  });

  it('that cannot be sent is explained without the value, which may be a secret', async () => {
    const error = await ask(pool, { headers: ['Authorization', 'Bearer hush\n'] }).catch((it) => it);
    expect(error.message).toBe('invalid Authorization header');
  });

  it.each([
    ['POST', '0'],
    ['PUT', '0'],
    ['GET', undefined],
    ['DELETE', undefined],
  ])('by %s with no body has the length %s', async (method, length) => {
    expect((await seenOf({ method })).headers['content-length']).toBe(length);
  });
});

describe.each([
  ['is still arriving', 0],
  ['is late to begin', 300],
])('a body that %s', (_, delay) => {
  it.each([
    [{}, { 'transfer-encoding': 'chunked' }],
    [{ 'content-length': '0012' }, { 'content-length': '12' }],
  ])('with %j is sent with %j alone', async (given, framing) => {
    const body = arriving(given);
    const seen = seenOf({ method: 'POST', body });
    await sleep(delay);
    body.write('0\r\n\r\n');
    await sleep(20);
    body.end('the end');
    expect(await seen).toMatchObject({ body: '0\r\n\r\nthe end' });
    expect((await seen).headers).toEqual({ host: 'app.test', connection: 'keep-alive', ...framing });
  });

  it("may take longer than the timeout, when it is the client's turn", async () => {
    const body = arriving();
    const reply = ask(poolFor({ origin: (await scriptedUpstream(() => {})).origin }), {
      method: 'PUT',
      body,
      timeout: 50,
    });
    const outcome = reply.catch((error) => error);
    await sleep(delay);
    body.write('a start');
    expect(await Promise.race([outcome, sleep(1500, 'still waiting')])).toBe('still waiting');
    body.end();
    expect(await outcome).toBeInstanceOf(TimeoutError);
  });

  it('times out if the app stops reading it', async () => {
    const upstream = await scriptedUpstream((socket) => socket.pause());
    const body = arriving();
    const reply = ask(upstream.pool, { method: 'PUT', body, timeout: 200 });
    await sleep(delay);
    for (let count = 0; count < 64; count++) body.write(Buffer.alloc(2 ** 20));
    await expect(reply).rejects.toBeInstanceOf(TimeoutError);
  });

  it('is discarded once the app has answered, and nothing follows it on that connection', async () => {
    const upstream = await scriptedUpstream((socket) => socket.write(KEPT));
    const body = arriving({ 'content-length': '1000000' });
    if (delay === 0) body.write('a');
    expect((await ask(upstream.pool, { method: 'PUT', body })).body).toBe('ok');
    body.end(Buffer.alloc(1_000_000 - 1));
    await turn().then(() => ask(upstream.pool));
    expect(upstream.sockets).toHaveLength(2);
    await expect.poll(() => body.readableEnded && upstream.sockets[0].destroyed).toBe(true);
    expect(upstream.sockets[0].bytesRead).toBeLessThan(200);
  });
});
