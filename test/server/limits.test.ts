import { Agent, createServer } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { beforeAll, describe, it } from 'vitest';
import { exportLines } from '../../src/store/backup.js';
import { openExisting } from '../../src/store/probe.js';
import { bearer } from '../rbac/objects.js';
import { startApp } from '../support/app.js';
import { basic, NAVIGATION, request } from '../support/client.js';
import { CLIENT } from '../support/oidc.js';
import { BINDINGS, metricsOf, newSession, ROOT_OBJECTS, statusOf } from '../support/operations.js';
import { groupObject, LOCAL_PROVIDER, startPostern } from '../support/postern.js';
import { listen } from '../support/programs.js';
import { head, rawConnection } from '../support/raw.js';

const GROUPS = Array.from({ length: 1000 }, (_, n) => `department-${n}`);

const REPORT_HEAP = `process.on('SIGUSR2', () => {
  require('node:v8').setFlagsFromString('--expose-gc');
  const gc = require('node:vm').runInNewContext('gc');
  gc();
  // What waits on a finalizer is freed only by the collection after it has run.
  setTimeout(() => console.log(JSON.stringify((gc(), process.memoryUsage()))), 200);
});`;

let postern;

function* endless() {
  for (const chunk = Buffer.alloc(2 ** 16, ' '); ; ) yield chunk;
}

beforeAll(async () => {
  const provider = createServer(({ url }, response) => {
    if (url.startsWith('/endless')) pipeline(endless(), response).catch(() => {});
  });
  const issuer = `http://127.0.0.1:${await listen(provider)}`;
  const sso = (name) => ({ name, type: 'OpenID', openID: { ...CLIENT, issuer: `${issuer}/${name}` } });
  const { url } = await startApp();
  postern = await startPostern(
    {
      listen: { http: '127.0.0.1:0', api: '127.0.0.1:0', metrics: '127.0.0.1:0' },
      identityProviders: [LOCAL_PROVIDER, sso('endless'), sso('hung')],
      upstreams: [
        { url, rules: [{ path: '/public', allow: 'anyone' }, { allow: 'authenticated' }] },
        { url, path: '/few', passGroups: ['department-7', 'department-99*'] },
      ],
    },
    {
      objects: [...ROOT_OBJECTS, ...GROUPS.map((name) => groupObject(name, ['bob']))],
      files: { 'heap.cjs': REPORT_HEAP },
      env: { NODE_OPTIONS: '--max-old-space-size=160 --require=./heap.cjs' },
    },
  );
});

const statusLineOf = async (text) => (await rawConnection(postern.url, text).closed).split('\r\n')[0];
const apiPost = (type, body) =>
  request(`https://${postern.listen.api}${BINDINGS}`, {
    headers: { ...bearer('root-token'), 'content-type': type, connection: 'keep-alive' },
    body,
    rejectUnauthorized: false,
  });

describe.concurrent('with 160 MB of heap', () => {
  it('clients that trickle their headers or a form are dropped, and others are served meanwhile', async ({
    expect,
  }) => {
    const starts = ['GET / HTTP/1.1\r\nX-Slow: ', head('POST /oauth/token', 'Content-Length: 9999')];
    const slow = Array.from({ length: 200 }, (_, n) => rawConnection(postern.url, starts[n % 2]));
    const trickle = setInterval(() => {
      for (const { socket } of slow) socket.write('a');
    }, 5000);
    expect(await statusOf(postern, '/public')).toBe(200);
    const [first] = await Promise.all(slow.map(({ closed }) => closed)).finally(() => clearInterval(trickle));
    expect(first).toMatch(/^HTTP\/1.1 408/);
  });

  it.for([
    ['headers', (size) => head('GET /public', 'Connection: close', `X-Big: ${'a'.repeat(size)}`)],
    ['an address', (size) => head(`GET /public?${'a'.repeat(size)}`, 'Connection: close')],
  ])('%s may have 60 KiB, but not 65', async ([, requestOf], { expect }) => {
    expect(await statusLineOf(requestOf(60 * 1024))).toBe('HTTP/1.1 200 OK');
    expect(await statusLineOf(requestOf(65 * 1024))).toBe('HTTP/1.1 431 Request Header Fields Too Large');
  });

  it.for(['/oauth/sign_in', '/oauth/token'])('a form of 1 TB for %s is refused unread', async (path, { expect }) => {
    const type = 'Content-Type: application/x-www-form-urlencoded';
    const { received, socket } = rawConnection(postern.url, head(`POST ${path}`, type, `Content-Length: ${1e12}`));
    await expect.poll(received).toMatch(/^HTTP\/1.1 413.*256 KiB/s);
    socket.destroy();
  });

  it.for([
    ['JSON past 3 MiB', 'application/json', ' '.repeat(3 * 2 ** 20 + 1), 413, '3 MiB'],
    ['YAML of a million lists', 'application/yaml', `[${'[],'.repeat(1e6)}]`, 400, 'tokens'],
  ])('the API refuses %s', async ([, type, body, status, limit], { expect }) => {
    const reply = await apiPost(type, body);
    expect([reply.status, reply.json().message]).toEqual([status, expect.stringContaining(limit)]);
  });

  it.for([
    ['endless', /larger than|too large|exceed/i],
    ['hung', /timed? ?out|no answer|within/i],
  ])('a provider whose reply is %s gives 503', async ([name, reason], { expect }) => {
    const { status, headers } = await request(`${postern.url}/oauth/start?idp=${name}`);
    const logged = () => postern.logs().find(({ requestId }) => requestId === headers['x-request-id'])?.reason;
    expect(status).toBe(503);
    await expect.poll(logged).toMatch(reason);
  });

  it('a user with 1,000 groups signs in, and passGroups keeps their headers small', async ({ expect }) => {
    const headers = await newSession(postern, 'bob');
    const groupsAt = async (path) =>
      (await request(postern.url + path, { headers })).json().headers['x-forwarded-groups'].split(',');
    expect(await groupsAt('/')).toEqual(expect.arrayContaining(GROUPS));
    expect(await groupsAt('/few')).toHaveLength(12);
  });

  it('a flood of guesses is throttled, and another address signs in', async ({ expect }) => {
    const guess = (n) => request(postern.url, { headers: basic('carol', `guess-${n}`), localAddress: '127.0.0.2' });
    const replies = await Promise.all(Array.from({ length: 200 }, (_, n) => guess(n)));
    expect(replies.map(({ status }) => status).sort()).toEqual([...Array(5).fill(401), ...Array(195).fill(429)]);
    expect(await statusOf(postern, '/', basic('carol'))).toBe(200);
  });
});

it('strangers leave nothing behind in memory, the store or the metrics', async ({ expect }) => {
  const agent = new Agent({ keepAlive: true });
  const statuses = new Set();
  let strangers = 0;
  async function visit(rounds) {
    for (let round = 0; round < rounds; round++) {
      const name = `stranger${strangers++}`;
      const junk = name.padEnd(60_000, 'x');
      const requests = [
        ['/', { cookie: `_postern=${junk}` }],
        ['/', bearer(`sha256~${junk}`)],
        [`/${junk}`, { host: `${name}.test` }],
        [`/oauth/sign_in?idp=local&rd=/${name}`, { ...NAVIGATION, cookie: `_postern_csrf=${junk}` }],
        ['/public', { [junk]: '1' }],
      ];
      const replies = await Promise.all(
        requests.map(([path, headers]) => request(postern.url + path, { headers, agent })),
      );
      for (const { status } of replies) statuses.add(status);
    }
    const reports = () => postern.logs().filter(({ heapUsed }) => heapUsed);
    const { length } = reports();
    postern.child.kill('SIGUSR2');
    await expect.poll(reports).toHaveLength(length + 1);
    const database = await openExisting(join(postern.folder, 'data'));
    const stored = await exportLines(database).finally(() => database.close());
    return { ...reports().at(-1), stored: stored.length, series: Object.keys(await metricsOf(postern)).length };
  }
  const [before, after] = [await visit(10), await visit(100)];
  expect(statuses).toEqual(new Set([200, 401]));
  // Keeping any one of the five kinds of request would take 6 MB.
  expect(after.heapUsed - before.heapUsed).toBeLessThan(3e6);
  expect(after.stored).toBe(before.stored);
  expect(after.series - before.series).toBeLessThan(50);
});
