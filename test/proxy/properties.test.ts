import { posix } from 'node:path';
import { unescape as decode } from 'node:querystring';
import fc from 'fast-check';
import { beforeAll, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { basic } from '../support/client.js';
import { newSession, newToken } from '../support/operations.js';
import { startPostern } from '../support/postern.js';
import { head, rawConnection } from '../support/raw.js';

let app;
let postern;
let session;
let token;

beforeAll(async () => {
  app = await startApp();
  const rules = [
    { path: '/public/admin', allow: 'authenticated' },
    { path: '/public', allow: 'anyone' },
    { allow: 'authenticated' },
  ];
  postern = await startPostern({ upstreams: [{ url: app.url, rules }] });
  session = (await newSession(postern, 'alice')).cookie;
  token = await newToken(postern, 'bob');
});

/** Sends the bytes as they are. Returns the status, and the request that reached the app, if one did. */
async function send(target, ...headers) {
  app.seen.length = 0;
  const reply = await rawConnection(postern.url, head(`GET ${target}`, ...headers, 'Connection: close')).closed;
  expect(reply).toMatch(/^HTTP\/1.1 [234]/);
  expect(app.seen.length).toBeLessThan(2);
  return { status: Number(reply.slice(9, 12)), got: app.seen[0] };
}

const joined = (...pieces) => fc.array(fc.oneof(...pieces), { maxLength: 7 }).map((all) => all.join(''));
const byte = fc
  .integer({ min: 0, max: 255 })
  .map((code) => String.fromCharCode(code))
  .filter((it) => !'\r\n'.includes(it));
const escaped = fc.integer({ min: 0, max: 255 }).map((code) => `%${code.toString(16).padStart(2, '0')}`);
const often = (...values) => ({ weight: 6, arbitrary: fc.constantFrom(...values) });

/** How servers and frameworks find the route of a request. */
const READERS = [
  (url) => new URL(url, 'http://app.test').pathname,
  (url) => posix.normalize(decode(url.split('?')[0])),
  (url) => posix.normalize(decode(decode(url.split('?')[0])).replaceAll('\\', '/')).toLowerCase(),
  (url) => posix.normalize(decode(url.split('?')[0].replace(/;[^/]*/g, ''))),
];

it('a stranger reaches the app only at the target that was sent, and only if every app reads it as open', async () => {
  const separator = fc.constantFrom('/', '/', '/', '//', '\\', '%2f', '%5C', '%252f', ';x/', '?', '#', '');
  const name = fc.oneof(
    often('admin', 'ADMIN', '%61dmin', 'public', 'x', '.', '..', '%2e%2e', '.%2E', '..;', '%252e%252e'),
    byte,
    escaped,
  );
  const start = fc.constantFrom('/public', '/public', '/public', '', '//public', 'http://app.test/public');
  let admitted = 0;
  await fc.assert(
    fc.asyncProperty(start, fc.array(fc.tuple(separator, name), { maxLength: 3 }), async (first, rest) => {
      const target = first + rest.flat().join('');
      const { got } = await send(target);
      if (!got) return;
      admitted++;
      // A space ends the target.
      expect(got.url).toBe(target.replace('http://app.test', '').trimEnd());
      for (const read of READERS) expect(read(got.url)).toMatch(/^\/public(?!\/admin(\/|$))(\/|$)/);
    }),
  );
  expect(admitted).toBeGreaterThan(0);
});

it('no spelling of an identity header reaches the app, and Connection strips none', async () => {
  const names = [
    'X-Forwarded-User',
    'X-Forwarded-Email',
    'X-Forwarded-Groups',
    'Impersonate-User',
    'Impersonate-Group',
    'Impersonate-Extra-Scopes',
    'X-Postern-Assertion',
    'X-Remote-User',
    'X-Auth-Request-User',
  ];
  const spelling = fc
    .constantFrom(...names)
    .chain((name) =>
      fc
        .tuple(
          ...[...name].map((it) =>
            it === '-' ? fc.constantFrom(...'---__.~*+') : fc.constantFrom(it, it.toUpperCase(), it.toLowerCase()),
          ),
        )
        .map((letters) => letters.join('')),
    );
  const line = fc.oneof(
    { weight: 8, arbitrary: spelling.map((name) => `${name}: forged`) },
    { weight: 3, arbitrary: fc.constantFrom(...names).map((name) => `Connection: ${name}`) },
    spelling.map((name) => `${name} : forged`),
  );
  let admitted = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(line, { minLength: 1, maxLength: 3 }), fc.boolean(), async (lines, signedIn) => {
      const { got } = await send('/public', ...lines, ...(signedIn ? [`Cookie: ${session}`] : []));
      if (!got) return;
      admitted++;
      expect(got.rawHeaders.join()).not.toContain('forged');
      const user = signedIn ? 'alice' : 'system:anonymous';
      expect(got.headers).toMatchObject({ 'x-forwarded-user': user, 'impersonate-user': user });
    }),
  );
  expect(admitted).toBeGreaterThan(0);
});

it("among any cookies the session is found and removed, and the app's own pass", async () => {
  const junk = joined(
    often('_postern', '_postern_csrf', '=', ';', '; ', '"', ',', '%', 'Fe26.2*', '*', '~2', 'a'),
    escaped,
  );
  await fc.assert(
    fc.asyncProperty(junk, junk, async (before, after) => {
      const { got } = await send('/', `Cookie: ${before}; theme=dark; ${session}; ${after}`);
      expect(got.headers['x-forwarded-user']).toBe('alice');
      expect(got.headers.cookie).toContain('theme=dark');
      expect(got.headers.cookie).not.toMatch(/(^|;)\s*_postern\s*=/);
    }),
  );
});

it('a damaged session cookie is nobody, or still its own user', async () => {
  await fc.assert(
    fc.asyncProperty(fc.nat(), fc.integer({ min: 2, max: 20 }), joined(byte), async (at, length, text) => {
      const from = at % session.length;
      const { status, got } = await send(
        '/',
        `Cookie: ${session.slice(0, from)}${text}${session.slice(from + length)}`,
      );
      expect(got?.headers['x-forwarded-user'] ?? status).toBeOneOf([400, 401, 'alice']);
    }),
  );
});

it('Authorization admits only with a real credential, which the app never sees', async () => {
  const password = basic('carol').authorization.slice(6);
  const scheme = fc.constantFrom(
    'Bearer ',
    'bearer\t',
    'BEARER  ',
    'Basic ',
    'basic  ',
    'Bearer',
    'Basic',
    'Digest ',
    '',
  );
  const value = fc.oneof(
    fc.constantFrom(token, password),
    joined(often(token, token.slice(0, -1), 'sha256~', 'e30', '.', '=', ' ', 'Og=='), byte),
  );
  await fc.assert(
    fc.asyncProperty(scheme, value, async (first, rest) => {
      const { got } = await send('/', `Authorization: ${first}${rest}`, 'X-CSRF-Token: 1');
      if (!got) return;
      expect([rest.trim(), got.headers['x-forwarded-user']]).toBeOneOf([
        [token, 'bob'],
        [password, 'carol'],
      ]);
      expect(got.headers.authorization).toBeUndefined();
    }),
    {
      examples: [
        ['Bearer ', token],
        ['Basic ', password],
      ],
    },
  );
});
