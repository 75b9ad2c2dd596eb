import { createServer } from 'node:https';
import { json } from 'node:stream/consumers';
import { afterEach, beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { createCA } from '../../support/certificates.js';
import { startPostern } from '../../support/postern.js';
import { freePort, launch, listen, untilListening } from '../../support/programs.js';
import { callApi, example } from '../api.js';

const GROUPS = '/apis/user.openshift.io/v1/groups';
const EVERYTHING = { operations: ['*'], apiGroups: ['*'], apiVersions: ['*'], resources: ['*/*'] };
const AS_ALICE = { headers: { 'impersonate-user': 'alice', 'impersonate-group': 'system:authenticated:oauth' } };

const ca = createCA();
const certificate = ca.server();
const handlers = new Map();
const registered = [];
let postern;
let port;
let count = 0;

const api = (...args) => callApi(postern, ...args);
const unique = () => `name-${++count}`;
const group = (metadata) => ({ apiVersion: 'user.openshift.io/v1', kind: 'Group', metadata, users: [] });
const patching = (...operations) => ({ patchType: 'JSONPatch', patch: btoa(JSON.stringify(operations)) });
const addUser = (value) => patching({ op: 'add', path: '/users/-', value });
const denying = (message) => ({ allowed: false, status: { code: 403, message } });

beforeAll(async () => {
  const server = createServer(certificate, async (incoming, outgoing) => {
    const { apiVersion, kind, request } = await json(incoming);
    const answer = await handlers.get(incoming.url)(request, outgoing);
    const response = { uid: request.uid, allowed: true, ...answer };
    if (answer !== outgoing) outgoing.end(JSON.stringify({ apiVersion, kind, response }));
  });
  port = await listen(server);
  postern = await startPostern({
    listen: { http: `127.0.0.1:${await freePort()}`, api: `127.0.0.1:${await freePort()}` },
  });
});

// That this works while a webhook refuses everything is part of what each test shows.
afterEach(async () => {
  for (const path of registered.splice(0)) expect((await api('DELETE', path)).status).toBe(200);
});

async function register(configuration) {
  const path = `/apis/admissionregistration.k8s.io/v1/${configuration.kind.toLowerCase()}s`;
  expect((await api('POST', path, configuration)).status).toBe(201);
  registered.push(`${path}/${configuration.metadata.name}`);
}

/** Registers a webhook for every write, and returns the list of requests that it gets. */
async function hook(type, handler, { name = unique(), ...fields } = {}) {
  const seen = [];
  handlers.set(`/${name}`, (request, outgoing) => seen.push(request) && handler(request, outgoing));
  const clientConfig = { url: `https://127.0.0.1:${port}/${name}`, caBundle: btoa(ca.cert) };
  await register({
    apiVersion: 'admissionregistration.k8s.io/v1',
    kind: `${type}WebhookConfiguration`,
    metadata: { name },
    webhooks: [{ name, clientConfig, rules: [EVERYTHING], ...fields }],
  });
  return seen;
}

/** Tries to create a group, and says what came of it. */
async function write(metadata = {}, query = '') {
  const name = unique();
  const reply = await api('POST', GROUPS + query, group({ name, ...metadata }));
  const stored = await api('GET', `${GROUPS}/${name}`);
  return { ...reply, name, message: reply.json().message, stored: stored.status === 404 ? undefined : stored.json() };
}

describe("the example's webhook", () => {
  it('keeps reserved names from projects and namespaces alike', async () => {
    const at = await freePort();
    const args = ['examples/admission/reserved-names.mjs', certificate.certFile, certificate.keyFile, String(at)];
    await untilListening(launch(process.execPath, args), at);
    await register(parse(example('reserved-names.yaml').replace('9443', at).replaceAll('CA_BUNDLE', btoa(ca.cert))));
    const requestProject = (name) => {
      const body = { apiVersion: 'project.openshift.io/v1', kind: 'ProjectRequest', metadata: { name } };
      return api('POST', '/apis/project.openshift.io/v1/projectrequests', body, AS_ALICE);
    };
    expect((await requestProject('billing')).json()).toMatchObject({
      kind: 'Status',
      code: 403,
      message: 'admission webhook "reserved-names.example.com" denied the request: "billing" is reserved',
    });
    const namespace = { apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'billing' } };
    expect((await api('POST', '/api/v1/namespaces', namespace)).status).toBe(403);
    expect((await api('GET', '/api/v1/namespaces/billing')).status).toBe(404);
    expect((await requestProject('garden')).status).toBe(201);
  });
});

describe('the chain', () => {
  it('stores a requested project as its webhooks left it', async () => {
    const rules = [{ ...EVERYTHING, resources: ['namespaces'] }];
    await hook('Mutating', () => patching({ op: 'add', path: '/metadata/labels', value: { tier: 'free' } }), { rules });
    const seen = await hook('Validating', () => ({}), { rules });
    const name = unique();
    await api('POST', '/apis/project.openshift.io/v1/projectrequests', { metadata: { name } }, AS_ALICE);
    const { metadata } = (await api('GET', `/api/v1/namespaces/${name}`)).json();
    expect(metadata).toMatchObject({ labels: { tier: 'free' }, annotations: { 'openshift.io/requester': 'alice' } });
    expect(seen[0].object.metadata.annotations).toEqual(metadata.annotations);
  });

  it('mutates in order of name, and validates what will be stored', async () => {
    const seen = await hook('Validating', () => ({ warnings: ['look\r\n"twice"'] }));
    await hook('Mutating', ({ object }) => addUser(`after-${object.users}`), { name: 'b' });
    await hook('Mutating', () => addUser('first'), { name: 'a' });
    const { stored, headers } = await write();
    expect(stored.users).toEqual(['first', 'after-first']);
    expect(seen.map(({ object }) => object.users)).toEqual([stored.users]);
    expect(headers.warning).toMatch(/^299 - "look.*twice/);
  });

  it('calls a webhook once more if it asks to see later changes', async () => {
    const again = await hook('Mutating', () => {}, { name: 'a', reinvocationPolicy: 'IfNeeded' });
    const once = await hook('Mutating', () => {}, { name: 'b' });
    const last = await hook('Mutating', () => addUser('x'), { name: 'c', reinvocationPolicy: 'IfNeeded' });
    await write();
    expect([again, once, last].map((seen) => seen.length)).toEqual([2, 1, 1]);
  });

  it('validates in parallel, replies with the first denial, and stores nothing', async () => {
    const slow = await hook('Validating', () => new Promise(() => {}), { name: 'a', timeoutSeconds: 30 });
    await hook('Validating', () => denying('no'), { name: 'b' });
    const { status, message, stored } = await write();
    expect([status, message, stored]).toEqual([403, 'admission webhook "b" denied the request: no', undefined]);
    await expect.poll(() => slow.length).toBe(1);
  });

  it("stops at a mutating webhook's denial, whatever its failure policy or status code", async () => {
    await hook('Mutating', () => ({ allowed: false, status: { code: 200 } }), { failurePolicy: 'Ignore' });
    const later = await hook('Validating', () => {});
    expect(await write()).toMatchObject({ status: 400, stored: undefined });
    expect(later).toEqual([]);
  });

  it('describes creates, updates and deletes, but not what authorization refused', async () => {
    const seen = await hook('Validating', ({ operation }) => (operation === 'DELETE' ? denying('keep it') : {}));
    expect((await api('POST', GROUPS, group({ name: 'mine' }), AS_ALICE)).status).toBe(403);
    const { name } = await write();
    const merge = { headers: { 'content-type': 'application/merge-patch+json' } };
    await api('PATCH', `${GROUPS}/${name}`, { users: ['bob'] }, merge);
    expect((await api('DELETE', `${GROUPS}/${name}`)).status).toBe(403);
    expect((await api('DELETE', GROUPS)).status).not.toBe(200);
    expect((await api('GET', `${GROUPS}/${name}`)).status).toBe(200);
    const resource = { group: 'user.openshift.io', version: 'v1', resource: 'groups' };
    expect(seen.slice(0, 3)).toMatchObject([
      { operation: 'CREATE', name, resource, userInfo: { username: 'system:admin' }, oldObject: null, dryRun: false },
      { operation: 'UPDATE', object: { users: ['bob'] }, oldObject: { users: [] } },
      { operation: 'DELETE', object: null, oldObject: { users: ['bob'] } },
    ]);
  });

  it("holds a webhook's patch to the schema", async () => {
    await hook('Mutating', () => addUser(7));
    expect(await write()).toMatchObject({ message: expect.stringContaining('users[0]'), stored: undefined });
  });

  it('takes a dry run only to webhooks that have no side effects', async () => {
    const safe = await hook('Validating', () => {}, { sideEffects: 'None' });
    expect(await write({}, '?dryRun=All')).toMatchObject({ status: 201, stored: undefined });
    expect(safe).toMatchObject([{ dryRun: true }]);
    const unsafe = await hook('Validating', () => {});
    expect((await write({}, '?dryRun=All')).message).toContain('does not support dry run');
    expect(unsafe).toEqual([]);
  });

  it('speaks v1beta1 to a webhook that knows no other version', async () => {
    await hook('Validating', () => ({ uid: undefined }), { admissionReviewVersions: ['v1beta1'] });
    expect((await write()).status).toBe(201);
  });
});

describe('a webhook is asked', () => {
  it('only about what one of its rules covers', async () => {
    const misses = [{ operations: ['UPDATE'] }, { apiGroups: [''] }, { apiVersions: ['v2'] }, { scope: 'Namespaced' }];
    const rules = [...misses, { resources: ['users', 'groups/status'] }].map((miss) => ({ ...EVERYTHING, ...miss }));
    const exact = {
      operations: ['create'],
      apiGroups: ['user.openshift.io'],
      apiVersions: ['v1'],
      resources: ['groups'],
    };
    const missed = await hook('Validating', () => {}, { rules });
    const covered = await hook('Validating', () => {}, { rules: [...rules, exact] });
    await write();
    expect([missed.length, covered.length]).toEqual([0, 1]);
  });

  it('about objects that have its label, or are losing it', async () => {
    const seen = await hook('Validating', () => {}, { objectSelector: { matchLabels: { guarded: 'yes' } } });
    await write();
    const { name } = await write({ labels: { guarded: 'yes' } });
    await api('PUT', `${GROUPS}/${name}`, group({ name }));
    expect(seen.map((request) => `${request.operation} ${request.name}`)).toEqual([`CREATE ${name}`, `UPDATE ${name}`]);
  });

  it('about selected namespaces, what is in them, and what is in none', async () => {
    const matchExpressions = [{ key: 'kubernetes.io/metadata.name', operator: 'NotIn', values: ['exempt'] }];
    const seen = await hook('Validating', () => {}, {
      namespaceSelector: { matchLabels: { a: 'b' }, matchExpressions },
    });
    for (const [name, labels] of Object.entries({ chosen: { a: 'b' }, exempt: { a: 'b' }, plain: {} })) {
      await api('POST', '/api/v1/namespaces', { apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } });
      const map = { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: `in-${name}` } };
      expect((await api('POST', `/api/v1/namespaces/${name}/configmaps`, map)).status).toBe(201);
    }
    const { name } = await write();
    expect(seen.map((request) => request.name)).toEqual(['chosen', 'in-chosen', name]);
  });
});

describe('a broken webhook', () => {
  const stranger = () => ({ url: `https://127.0.0.1:${port}/`, caBundle: btoa(createCA('Other CA').cert) });
  const rename = patching({ op: 'replace', path: '/metadata/name', value: 'admins' });
  it.each([
    ['status 500', 'Validating', (_, outgoing) => outgoing.writeHead(500).end()],
    ['redirect', 'Validating', (_, outgoing) => outgoing.writeHead(307, { location: '/' }).end()],
    ['reply is not JSON', 'Validating', (_, outgoing) => outgoing.end('yes')],
    ['response.allowed', 'Validating', () => ({ allowed: 'true' })],
    ["lacks the request's uid", 'Validating', () => ({ uid: 'another' })],
    ['may not send a patch', 'Validating', () => addUser('x')],
    ['nothing at', 'Mutating', () => patching({ op: 'remove', path: '/missing' })],
    ["changes the object's kind, name", 'Mutating', () => rename],
    ['no full reply within 1000 ms', 'Mutating', () => new Promise(() => {}), () => ({ timeoutSeconds: 1 })],
    ['certificate', 'Validating', () => {}, () => ({ clientConfig: stranger() })],
    [
      'ECONNREFUSED',
      'Validating',
      () => {},
      async () => ({ clientConfig: { url: `https://127.0.0.1:${await freePort()}` } }),
    ],
  ])('blocks writes but not its own removal, and the log says: %s', async (cause, type, handler, fields) => {
    const name = unique();
    await hook(type, handler, { name, ...(await fields?.()) });
    const message = expect.stringContaining(`failed calling webhook "${name}"`);
    expect(await write()).toMatchObject({ status: 503, message, stored: undefined });
    await expect.poll(() => postern.logs().find(({ webhook }) => webhook === name)?.reason).toContain(cause);
    expect((await api('DELETE', registered.pop())).status).toBe(200);
    expect((await write()).status).toBe(201);
  });

  it('is passed over if its policy is Ignore, and the others still count', async () => {
    await hook('Mutating', () => rename, { name: 'a', failurePolicy: 'Ignore' });
    await hook('Mutating', () => addUser('x'), { name: 'b' });
    await hook('Validating', (_, outgoing) => outgoing.destroy(), { failurePolicy: 'Ignore' });
    expect((await write()).stored.users).toEqual(['x']);
  });
});
