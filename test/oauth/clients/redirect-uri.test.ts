import { posix } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { admits } from '../../../src/oauth/clients/redirect-uri.js';

const BASE = 'https://app.test/cb';

describe('a registered redirect URI', () => {
  it.each([
    [BASE, BASE],
    [BASE, `${BASE}/`],
    [BASE, `${BASE}/deeper/..x?next=/../a`],
    [`${BASE}/`, `${BASE}/x`],
    ['https://app.test', 'https://app.test/any/path'],
    ['https://app.test/', 'https://app.test'],
    ['http://127.0.0.1/callback', 'http://127.0.0.1:49152/callback'],
    ['http://127.0.0.1/callback', 'http://[::1]:49152/callback'],
    ['com.example.app:/done', 'com.example.app:/done'],
    ['myapp://done', 'myapp://done?a=1'],
  ])('%s admits %s', (registered, requested) => {
    expect(admits(registered, requested)).toBe(true);
  });

  it.each([
    [BASE, `${BASE}x`],
    [BASE, `${BASE}#fragment`],
    [BASE, 'http://app.test/cb'],
    [BASE, 'https://app.test:8443/cb'],
    [BASE, 'https://user@app.test/cb'],
    [BASE, '//app.test/cb'],
    ...['..', '%2e%2E', '.%2e', '..;', 'x%2f..%2f..', '%252e%252e', '..%5c', '.\t.'].map((up) => [
      BASE,
      `${BASE}/${up}/x`,
    ]),
    ['https://app.test', 'https://app.test.other.test/'],
    ['https://app.test', 'https://app.test@other.test/'],
    ['https://app.test', 'https://app.test\\@other.test/'],
    ['https:/', 'https:/other.test/'],
    ['http://127.0.0.1/callback', 'http://localhost:8000/callback'],
    ['http://127.0.0.1/callback', 'http://127.0.0.1.other.test/callback'],
    ['http://127.0.0.1:8000/callback', 'http://127.0.0.1:8001/callback'],
    ['javascript:alert(1)', 'javascript:alert(1)'],
    ['', 'https://other.test/'],
  ])('%s does not admit %s', (registered, requested) => {
    expect(admits(registered, requested)).toBe(false);
  });

  const pieces = [
    '/',
    '/',
    '/',
    '..',
    '.',
    '%2e',
    '%2f',
    '%5c',
    '%25',
    '\\',
    '@',
    ':',
    '?',
    '#',
    ';',
    '\t',
    'cb',
    'x',
    'o.test',
  ];
  const tail = fc.array(fc.constantFrom(...pieces), { maxLength: 7 }).map((parts) => parts.join(''));

  it('admits only what a browser and a decoding server both take to lie under it', () => {
    let admitted = 0;
    fc.assert(
      fc.property(fc.constantFrom('https://app.test', BASE, `${BASE}/`), tail, (start, rest) => {
        if (!admits(BASE, start + rest)) return;
        admitted++;
        const { origin, pathname, hash, username } = new URL(start + rest);
        expect([origin, hash, username]).toEqual(['https://app.test', '', '']);
        const served = posix.normalize(percentDecode(percentDecode(pathname)).replaceAll('\\', '/'));
        expect(`${served}/`).toMatch(/^\/cb\//);
      }),
      { numRuns: fc.readConfigureGlobal().numRuns * 10 },
    );
    expect(admitted).toBeGreaterThan(100);
  });

  it('admits any ordinary path and query below it', () => {
    const segments = fc.array(fc.stringMatching(/^[\w~-][\w.~-]{0,8}$/));
    fc.assert(
      fc.property(segments, fc.webQueryParameters(), (path, query) =>
        admits(BASE, `${[BASE, ...path].join('/')}?${query}`),
      ),
    );
  });
});
