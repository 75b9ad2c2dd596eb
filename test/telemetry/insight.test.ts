import { Agent } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { bearer, bindingObject } from '../rbac/objects.js';
import { echo, startApp } from '../support/app.js';
import { createCA } from '../support/certificates.js';
import { basic, NAVIGATION, request } from '../support/client.js';
import {
  askForToken,
  asRoot,
  BINDINGS,
  metricsOf,
  newSession,
  newToken,
  ROOT_OBJECTS,
  statusOf,
} from '../support/operations.js';
import { htpasswd, LOCAL_PROVIDER, manifest, runPostern, startPostern } from '../support/postern.js';
import { folderWith, freePort, listen } from '../support/programs.js';
import { startRelay } from '../support/relay.js';

let app;
let link;
let postern;
let alice;

beforeAll(async () => {
  app = await startApp();
  link = await startRelay(app.port);
  const rules = [
    { path: '/admin', allow: { users: ['bob'] } },
    { path: '/hasty', allow: 'authenticated', timeout: '200ms' },
    { allow: 'authenticated' },
  ];
  postern = await startPostern(
    {
      listen: { http: '127.0.0.1:0', api: '127.0.0.1:0', metrics: '127.0.0.1:0' },
      log: { access: true },
      shutdown: { delay: '0s' },
      upstreams: [{ url: `http://127.0.0.1:${link.port}`, rules }],
    },
    { objects: ROOT_OBJECTS },
  );
  alice = await newSession(postern, 'alice');
});

const idOf = (reply) => reply.headers['x-request-id'];
const linesFor = (id) => () => postern.logs().filter(({ requestId }) => requestId === id);

describe('metrics', () => {
  it('count requests, sign-ins, decisions and cache use', async () => {
    for (const path of ['/', '/', '/admin']) await statusOf(postern, path, alice);
    await statusOf(postern, '/', basic('bob', 'wrong'));
    const upstream = `upstream="${postern.logs().find((line) => line.upstream).upstream}"`;
    expect(await metricsOf(postern)).toMatchObject({
      [`postern_requests_total{${upstream},code="200"}`]: 3,
      [`postern_requests_total{${upstream},code="403"}`]: 1,
      [`postern_request_duration_seconds_count{${upstream}}`]: 5,
      'postern_sign_ins_total{provider="local",result="success"}': 1,
      'postern_sign_ins_total{provider="local",result="refused"}': 1,
      'postern_decisions_total{result="allowed"}': 3,
      'postern_decisions_total{result="refused"}': 2,
      'postern_cache_lookups_total{cache="session",result="hit"}': 3,
      process_resident_memory_bytes: expect.any(Number),
    });
  });

  it('are on their own listener, which serves nothing else', async () => {
    expect((await request(`${postern.url}/metrics`, { headers: alice })).json().url).toBe('/metrics');
    expect((await request(`http://${postern.listen.metrics}/`, { headers: alice })).status).toBe(404);
  });

  it('count the errors of an app that stops, hangs and comes back', async () => {
    link.cut();
    expect(await statusOf(postern, '/', alice)).toBe(502);
    link.hang();
    expect(await statusOf(postern, '/hasty', alice)).toBe(504);
    link.mend();
    await expect.poll(() => statusOf(postern, '/', alice)).toBe(200);
    const series = Object.keys(await metricsOf(postern)).join('\n');
    expect(series.match(/(?<=^postern_upstream_errors_total.*kind=")\w+/gm)).toEqual(['unreachable', 'timeout']);
  });
});

describe('the audit trail', () => {
  const eventsOf = (id) => () => linesFor(id)().filter(({ audit }) => audit);
  const event = (name, fields) => ({ event: name, reason: expect.stringMatching(/\w/), ...fields });

  it('has a sign-in and its token', async () => {
    const id = idOf(await askForToken(postern, 'bob'));
    await expect.poll(eventsOf(id)).toMatchObject([event('sign-in', { user: 'bob' }), event('token', { user: 'bob' })]);
  });

  it('has a refusal, under the id that the page shows', async () => {
    const page = await request(`${postern.url}/admin`, { headers: { ...alice, ...NAVIGATION } });
    expect(page.text).toContain(idOf(page));
    await expect.poll(eventsOf(idOf(page))).toMatchObject([event('refusal', { user: 'alice', status: 403 })]);
  });

  it('has an impersonation', async () => {
    const reply = await request(postern.url, { headers: { ...bearer('root-token'), 'impersonate-user': 'bob' } });
    await expect
      .poll(eventsOf(idOf(reply.json())))
      .toMatchObject([event('impersonation', { impersonatedUser: 'bob' })]);
  });

  it('has a change of policy through the API', async () => {
    const id = idOf(await asRoot(postern, 'POST', BINDINGS, bindingObject('view', 'User bob')));
    await expect.poll(eventsOf(id)).toMatchObject([event('policy-change', { user: expect.stringContaining('root') })]);
  });

  it('has a change of policy in a manifest', async () => {
    await postern.rewrite('policy.yaml', manifest([...ROOT_OBJECTS, bindingObject('edit', 'User bob')]));
    const changes = postern.logs().filter((line) => line.event === 'policy-change' && !line.requestId);
    expect(changes).toMatchObject([{ reason: 'the manifests changed', added: ['ClusterRoleBinding edit-bob'] }]);
  });
});

it('the access log has a line for a request, with no query and no credential', async () => {
  const token = await newToken(postern, 'alice');
  const reply = await request(`${postern.url}/report?key=private`, { headers: bearer(token) });
  const line = { msg: 'request', method: 'GET', path: '/report', status: 200, user: 'alice', ms: expect.any(Number) };
  await expect.poll(linesFor(idOf(reply.json()))).toMatchObject([line]);
  for (const secret of ['private', token, 'alice-secret', alice.cookie.slice(-30)])
    expect(postern.output()).not.toContain(secret);
});

it('trace context reaches the app unchanged', async () => {
  const trace = { traceparent: `00-${'a1'.repeat(16)}-${'b2'.repeat(8)}-01`, tracestate: 'vendor=1' };
  expect((await request(postern.url, { headers: { ...alice, ...trace } })).json().headers).toMatchObject(trace);
});

it('a log reader that is stuck holds up neither requests nor the exit, and is told what it missed', async () => {
  const agent = new Agent({ keepAlive: true });
  const flood = async (count) => {
    postern.child.stdout.pause();
    for (let n = 0; n < count; n++)
      expect((await request(`${postern.url}/${'a'.repeat(50_000)}`, { agent })).status).toBe(401);
  };
  await flood(150);
  postern.child.stdout.resume();
  await expect.poll(() => postern.logs().find(({ msg }) => msg.startsWith('dropped log'))?.lines).toBeGreaterThan(0);
  await flood(20);
  postern.child.kill('SIGTERM');
  await expect.poll(() => postern.child.exitCode).toBe(0);
  postern.child.stdout.resume();
});

it('`check --connect` tries everything, and says what to do about each failure', async () => {
  const tls = await listen(createTlsServer(createCA().server(), echo));
  const urls = [
    app.url,
    `http://127.0.0.1:${await freePort()}`,
    `https://127.0.0.1:${tls}`,
    `https://127.0.0.1:${app.port}`,
    `http://127.0.0.1:${tls}`,
  ];
  const upstreams = urls.map((url, at) => ({ url, path: `/${at}` }));
  const config = { store: 'users.htpasswd/data', identityProviders: [LOCAL_PROVIDER], upstreams };
  const cwd = folderWith({ 'postern.yaml': stringify(config), 'users.htpasswd': htpasswd('alice') });
  const { code, stdout } = await runPostern(['check', '--config', 'postern.yaml', '--connect'], { cwd });
  expect(code).toBe(1);
  expect(stdout.trim().split('\n').slice(1)).toEqual(
    [
      /^FAILED +store .* is not a folder/,
      /^ok +provider local/,
      /^ok +upstream/,
      /^FAILED +upstream .*Nothing listens there/,
      /^FAILED +upstream .*not trusted: set "ca"/,
      /^FAILED +upstream .*does not speak TLS/,
      /^FAILED +upstream .*does not speak plain HTTP/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});
