import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ReplyReader } from '../../../src/proxy/link/reply-reader.js';

/** Reads one reply from `pieces`, and then the end of the connection if the reply is not over by then. */
function read(pieces, method = 'GET', reader = new ReplyReader()) {
  reader.expect({ method });
  const reply = { body: '', rest: '' };
  const add = ({ head, body, last, trailers, leftover }) =>
    Object.assign(reply, head, { body: reply.body + body, trailers: last ? trailers : undefined, rest: leftover });
  for (const piece of pieces) {
    if (reply.trailers) reply.rest += piece;
    else add(reader.read(piece));
  }
  return reply.trailers ? reply : add(reader.finish());
}

const bytes = (options) => fc.uint8Array(options).map((array) => Buffer.from(array).toString('latin1'));
const fields = fc.array(
  fc.tuple(fc.stringMatching(/^X-[\w-]{1,8}$/), fc.stringMatching(/^([!-~\x80-\xff][\t -~\x80-\xff]{0,20})?$/)),
  { maxLength: 4 },
);
const linesOf = (pairs) => `${pairs.map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n`;

function cut(text, places) {
  const bounds = [...new Set([0, ...places.map((place) => place % text.length), text.length])].sort((a, b) => a - b);
  return bounds.slice(1).map((end, at) => text.slice(bounds[at], end));
}

describe('a reply', () => {
  it('reads the same wherever the network cuts it, and ends where its framing says', () => {
    const shared = new ReplyReader();
    const replies = fc.record({
      interim: fc.constantFrom('', 'HTTP/1.1 100 Continue\r\n\r\n', 'HTTP/1.1 103 Hints\r\nLink: </a>\r\n\r\n'),
      framing: fc.constantFrom('length', 'chunks', 'close'),
      headers: fields,
      chunks: fc.array(bytes({ minLength: 1 }), { maxLength: 3 }),
      trailers: fields,
      after: bytes(),
      places: fc.array(fc.nat(), { size: 'medium' }),
    });
    const check = ({ interim, framing, headers, chunks, trailers, after, places }) => {
      const body = chunks.join('');
      const inChunks = chunks.map((chunk) => `${chunk.length.toString(16)}\r\n${chunk}\r\n`).join('');
      const [own, content, rest] = {
        length: [[['Content-Length', String(body.length)]], body, after],
        chunks: [[['Transfer-Encoding', 'chunked']], `${inChunks}0\r\n${linesOf(trailers)}`, after],
        close: [[], body, ''],
      }[framing];
      const text = `${interim}HTTP/1.1 200 Quite Fine\r\n${linesOf([...headers, ...own])}${content}${rest}`;
      expect(read(cut(text, places), 'GET', shared)).toEqual({
        status: 200,
        phrase: 'Quite Fine',
        headers: [...headers, ...own].flat(),
        upgrades: false,
        keepsAlive: framing !== 'close',
        body,
        trailers: framing === 'chunks' ? trailers.flat() : [],
        rest,
      });
    };
    fc.assert(fc.property(replies, check));
  });

  it.each([
    ['HEAD', 200],
    ['GET', 204],
    ['GET', 304],
  ])('to %s with %i has no body, whatever its length says', (method, status) => {
    const reply = read([`HTTP/1.1 ${status} X\r\nContent-Length: 4\r\n\r\nbody`], method);
    expect(reply).toMatchObject({ status, body: '', trailers: [], rest: 'body' });
  });

  it.each([
    ['Content-Length: 5', 'half'],
    ['Transfer-Encoding: chunked', '4\r\nhalf\r\n'],
    ['Transfer-Encoding: chunked', '4\r\nhalf\r\n0\r\n'],
  ])('with "%s" that stops after %j is not complete', (framing, content) => {
    expect(read([`HTTP/1.1 200 OK\r\n${framing}\r\n\r\n${content}`]).trailers).toBeUndefined();
  });

  it.each([
    ['a length and chunks', 'Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n'],
    ['two lengths', 'Content-Length: 1\r\nContent-Length: 2\r\n\r\nab'],
    ['a signed length', 'Content-Length: +1\r\n\r\na'],
    ['a space before a colon', 'Content-Length : 1\r\n\r\na'],
    ['a bare line feed', 'X-A: 1\nContent-Length: 0\r\n\r\n'],
    ['a NUL in a header', 'X-A: \0\r\n\r\n'],
    ['a chunk that is longer than it says', 'Transfer-Encoding: chunked\r\n\r\n1\r\nab\r\n0\r\n\r\n'],
  ])('with %s is refused', (_, text) => {
    expect(() => read([`HTTP/1.1 200 OK\r\n${text}`])).toThrow(/^the reply is not valid HTTP: \w/);
  });

  it('may have 256 KiB of headers, and no more', () => {
    const withLines = (count) => ['HTTP/1.1 204 X\r\n', ...Array(count).fill(`X: ${'x'.repeat(1023)}\r\n`), '\r\n'];
    expect(read(withLines(255)).headers).toHaveLength(510);
    expect(() => read(withLines(257))).toThrow('larger than 256 KiB');
  });
});

it("keeps its place while thousands of other readers grow the parser's memory", () => {
  const first = new ReplyReader();
  first.expect({ method: 'GET' });
  first.read('HTTP/1.1 200 OK\r\nContent-Le');
  const others = Array.from({ length: 20_000 }, () => new ReplyReader());
  expect(first.read('ngth: 2\r\n\r\nok')).toMatchObject({ head: { headers: ['Content-Length', '2'] }, body: 'ok' });
  for (const other of others) other.close();
});
