import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { arriving, ask, scriptedUpstream, turn } from '../../support/scripted.js';

const scripts = [];
let upstream;

beforeAll(async () => {
  upstream = await scriptedUpstream(async (socket, target) => {
    const { pieces, close } = scripts[target.slice(1)];
    for (const piece of pieces) {
      socket.write(piece, 'latin1');
      await turn().then(turn);
    }
    if (close) socket.end();
  });
});

/** Has the upstream send `pieces`, each in a packet of its own, and then close the connection unless told otherwise. */
function read(pieces, { close = true, ...request } = {}) {
  const target = `/${scripts.push({ pieces, close }) - 1}`;
  return ask(upstream.pool, { target, ...request });
}

const bytes = (options) => fc.uint8Array(options).map((array) => Buffer.from(array).toString('latin1'));
const fields = fc.array(
  fc.tuple(fc.stringMatching(/^X-[\w-]{1,8}$/), fc.stringMatching(/^([!-~\x80-\xff][\t -~\x80-\xff]{0,20}[!-~])?$/)),
  { maxLength: 4 },
);
const linesOf = (pairs) => `${pairs.map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n`;

function cut(text, places) {
  const bounds = [...new Set([0, ...places.map((place) => place % text.length), text.length])].sort((a, b) => a - b);
  return bounds.slice(1).map((end, at) => text.slice(bounds[at], end));
}

const INTERIM = {
  100: 'HTTP/1.1 100 Continue\r\n\r\n',
  102: 'HTTP/1.1 102 Processing\r\nX-Next: HTTP/1.1 100\r\n\r\n',
  103: 'HTTP/1.1 103 Hints\r\nLink: </a>\r\n\r\n',
};

describe.each([
  ['undici', () => ({}), 100],
  ['node:http, for a body that is late', () => ({ method: 'POST', body: arriving() }), 6],
])('a reply that is read by %s', (_, newRequest, numRuns) => {
  it('reads the same wherever the network cuts it, and ends where its framing says', async () => {
    const replies = fc.record({
      interim: fc.array(fc.constantFrom(100, 102, 103), { maxLength: 3 }),
      framing: fc.constantFrom('length', 'chunks', 'close'),
      headers: fields,
      chunks: fc.array(fc.oneof(bytes({ minLength: 1 }), fc.constant(INTERIM[100])), { maxLength: 3 }),
      trailers: fields,
      after: bytes(),
      places: fc.array(fc.nat(), { size: 'medium' }),
    });
    const check = async ({ interim, framing, headers, chunks, trailers, after, places }) => {
      const body = chunks.join('');
      const inChunks = chunks.map((chunk) => `${chunk.length.toString(16)}\r\n${chunk}\r\n`).join('');
      const [own, content, rest] = {
        length: [[['Content-Length', String(body.length)]], body, after],
        chunks: [[['Transfer-Encoding', 'chunked']], `${inChunks}0\r\n${linesOf(trailers)}`, after],
        close: [[], body, ''],
      }[framing];
      const before = interim.map((status) => INTERIM[status]).join('');
      const text = `${before}HTTP/1.1 200 Quite Fine\r\n${linesOf([...headers, ...own])}${content}${rest}`;
      const reply = await read(cut(text, places), { ...newRequest(), close: framing === 'close' || rest !== '' });
      expect(reply).toMatchObject({
        status: 200,
        headers: [...headers, ...own].flat(),
        body,
        trailers: framing === 'chunks' ? trailers.flat() : [],
      });
      // What follows the reply must have arrived, or the next request could not know of it.
      if (rest) await expect.poll(() => upstream.sockets.at(-1).destroyed, { interval: 2 }).toBe(true);
    };
    await fc.assert(fc.asyncProperty(replies, check), { numRuns });
  });

  it.each([204, 304])('with %i has no body, whatever its length says', async (status) => {
    const reply = await read([`HTTP/1.1 ${status} X\r\nContent-Length: 4\r\n\r\nbody`], newRequest());
    expect(reply).toMatchObject({ status, phrase: 'X', body: '', trailers: [] });
  });

  it.each([
    ['Content-Length: 5', 'half'],
    ['Content-Length: 5\r\nConnection: close', 'half'],
    ['Transfer-Encoding: chunked', '4\r\nhalf\r\n'],
    ['Transfer-Encoding: chunked\r\nConnection: close', '4\r\nhalf\r\n'],
    ['Transfer-Encoding: chunked', '4\r\nhalf\r\n0\r\n'],
  ])('with %j that stops after %j is not complete', async (framing, content) => {
    const reply = read([`HTTP/1.1 200 OK\r\n${framing}\r\n\r\n${content}`], newRequest());
    await expect(reply).rejects.toThrow(/closed|content-length|EOF|aborted/);
  });

  it.each([
    ['a length and chunks', 'Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n'],
    ['two lengths', 'Content-Length: 1\r\nContent-Length: 2\r\n\r\nab'],
    ['a signed length', 'Content-Length: +1\r\n\r\na'],
    ['a space before a colon', 'Content-Length : 1\r\n\r\na'],
    ['a bare line feed', 'X-A: 1\nContent-Length: 0\r\n\r\n'],
    ['a NUL in a header', 'X-A: \0\r\n\r\n'],
    ['a chunk that is longer than it says', 'Transfer-Encoding: chunked\r\n\r\n1\r\nab\r\n0\r\n\r\n'],
    ['chunks that are not the last coding', 'Transfer-Encoding: chunked, identity\r\n\r\n0\r\n\r\n'],
    ['a transfer coding that Postern cannot undo', 'Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n'],
  ])('with %s is refused', async (_, text) => {
    const reply = read([`HTTP/1.1 200 OK\r\n${text}`], { ...newRequest(), close: false });
    await expect(reply).rejects.toThrow(/does not match|Parse Error|transfer coding/);
  });

  it.each([
    ['"chunked" twice', 'Transfer-Encoding: chunked\r\nTransfer-Encoding: Chunked \r\n\r\n2\r\nok\r\n0\r\n\r\n'],
    ['"identity"', 'Transfer-Encoding: identity\r\n\r\nok'],
  ])('that says %s is read', async (_, text) => {
    expect((await read([`HTTP/1.1 200 OK\r\n${text}`], newRequest())).body).toBe('ok');
  });

  it('with a status below 100 is refused', async () => {
    const reply = read(['HTTP/1.1 099 X\r\n\r\nHTTP/1.1 200 OK\r\n\r\n'], newRequest());
    await expect(reply).rejects.toThrow('status 99');
  });

  it('may have 256 KiB of headers, and no more', async () => {
    const withLines = (count) => [`HTTP/1.1 204 X\r\n${`X: ${'x'.repeat(1023)}\r\n`.repeat(count)}\r\n`];
    expect((await read(withLines(255), newRequest())).headers).toHaveLength(510);
    await expect(read(withLines(257), newRequest())).rejects.toThrow(/overflow/i);
  });
});

it('a reply whose "chunked" is followed by a tab is refused, since the parser would not read it as chunks', async () => {
  const reply = read(['HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\t\r\n\r\n9\r\nhalf']);
  await expect(reply).rejects.toThrow('transfer coding');
});

it('a reply to HEAD has no body, whatever its length says', async () => {
  const reply = await read(['HTTP/1.1 200 X\r\nContent-Length: 4\r\n\r\nbody'], { method: 'HEAD' });
  expect(reply).toMatchObject({ status: 200, body: '', trailers: [] });
});

it('a reply keeps its place while hundreds of others are read', async () => {
  let rest;
  const other = await scriptedUpstream((socket) => {
    socket.write('HTTP/1.1 200 OK\r\nContent-Le');
    rest = () => socket.write('ngth: 2\r\n\r\nok');
  });
  const first = ask(other.pool);
  await Promise.all(Array.from({ length: 200 }, () => read([`HTTP/1.1 200 OK\r\nX: ${'x'.repeat(10_000)}\r\n\r\n`])));
  rest();
  expect(await first).toMatchObject({ headers: ['Content-Length', '2'], body: 'ok' });
});
