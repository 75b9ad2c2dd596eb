import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { accountObjects, bearer, bindingObject } from '../../rbac/objects.js';
import { apiClient, credentialsIn } from '../../support/api.js';
import { linesOf, openWebSocket, startApp } from '../../support/app.js';
import { basic, request, Visitor } from '../../support/client.js';
import { startPostern } from '../../support/postern.js';
import { freePort } from '../../support/programs.js';

const CLIENT = 'system:serviceaccount:shop:web';
const CALLBACK = 'https://shop.test/cb';
const SCOPES = 'impersonate-extra-scopes.authorization.openshift.io';

function clientAccount(name, route) {
  const [account, secret] = accountObjects(name, 'shop');
  const reference = { kind: 'OAuthRedirectReference', apiVersion: 'v1', reference: { kind: 'Route', name: route } };
  account.metadata.annotations = {
    'serviceaccounts.openshift.io/oauth-redirectreference.main': JSON.stringify(reference),
    'serviceaccounts.openshift.io/oauth-redirecturi.main': 'cb',
    'serviceaccounts.openshift.io/oauth-want-challenges': 'true',
  };
  return [account, secret];
}

let postern;
const alice = new Visitor();

beforeAll(async () => {
  const rules = [
    { path: '/any-user', allow: 'authenticated' },
    { allow: { review: { namespace: 'shop', resource: 'services' } } },
  ];
  const listen = { http: `127.0.0.1:${await freePort()}`, api: `127.0.0.1:${await freePort()}` };
  const objects = [
    ...clientAccount('web', 'web'),
    ...clientAccount('broken', 'gone'),
    {
      apiVersion: 'route.openshift.io/v1',
      kind: 'Route',
      metadata: { name: 'web', namespace: 'shop' },
      spec: { host: 'shop.test', tls: { termination: 'Reencrypt' } },
    },
    bindingObject('admin', 'User alice', 'shop'),
    bindingObject('view', 'ServiceAccount web', 'shop'),
  ];
  postern = await startPostern({ listen, upstreams: [{ url: (await startApp()).url, rules }] }, { objects });
  await alice.signIn(`${postern.url}/`, 'alice');
});

function authorizeUrl(overrides = {}) {
  const query = { client_id: CLIENT, response_type: 'code', redirect_uri: CALLBACK, scope: 'user:info', ...overrides };
  return `${postern.url}/oauth/authorize?${new URLSearchParams(query)}`;
}

/** Consents if asked to, and returns what the client is sent. */
async function authorize(scope) {
  const page = await alice.open(authorizeUrl({ scope }));
  const { headers } = page.status === 200 ? await alice.submit(page, { approve: '1' }) : page;
  expect(headers.location.startsWith(`${CALLBACK}?`)).toBe(true);
  return Object.fromEntries(new URL(headers.location).searchParams);
}

async function redeem(scope, client_secret = 'web-token') {
  const { code } = await authorize(scope);
  const form = { grant_type: 'authorization_code', code, redirect_uri: CALLBACK, client_id: CLIENT, client_secret };
  return (await request(`${postern.url}/oauth/token`, { form })).json();
}

describe('a service account as an OAuth client', () => {
  it('gets a token that does only what both the user and the scope allow', async () => {
    const headers = bearer((await redeem('role:view:shop')).access_token);
    const seen = (await request(postern.url, { headers })).json();
    expect([seen.headers['x-forwarded-user'], linesOf(seen, SCOPES)]).toEqual(['alice', ['role:view:shop']]);
    expect((await request(postern.url, { method: 'POST', headers })).status).toBe(403);
    expect((await request(`${postern.url}/any-user`, { headers })).status).toBe(403);
  });

  it('gets a token whose scope stays on when it impersonates', async () => {
    const headers = { ...bearer((await redeem('role:edit:shop')).access_token), 'impersonate-user': CLIENT };
    const seen = (await request(postern.url, { headers })).json();
    expect([seen.headers['x-forwarded-user'], linesOf(seen, SCOPES)]).toEqual([CLIENT, ['role:edit:shop']]);
  });

  it('closes the WebSockets of a token by revoking it', async () => {
    const token = (await redeem('role:view:shop')).access_token;
    const { status, closed } = await openWebSocket(postern.url, { headers: bearer(token) });
    expect(status).toBe(101);
    await request(`${postern.url}/oauth/revoke`, { form: { token, client_id: CLIENT, client_secret: 'web-token' } });
    await closed;
    expect((await request(postern.url, { headers: bearer(token) })).status).toBe(401);
  });

  it.each(['', 'broken-token'])('cannot redeem a code with the secret "%s"', async (secret) => {
    expect(await redeem('user:info', secret)).toMatchObject({ error: expect.stringContaining('client') });
  });

  it.each(['user:full', 'user:list-projects', 'role:view:default'])('is denied the scope %s', async (scope) => {
    expect(await authorize(scope)).toMatchObject({ error: 'access_denied' });
  });

  it("is not redirected to the route's other paths", async () => {
    const { status, headers } = await alice.fetch(authorizeUrl({ redirect_uri: 'https://shop.test/' }));
    expect([status, headers.location]).toEqual([400, undefined]);
  });

  it('challenges for a password when it is annotated so', async () => {
    const { status, headers } = await request(authorizeUrl(), { headers: basic('alice', 'wrong') });
    expect([status, headers['www-authenticate']]).toEqual([401, expect.stringMatching(/^Basic/)]);
  });

  it('records that it has no tokens, when its secret is that of another uid', async () => {
    const tls = credentialsIn(readFileSync(join(postern.folder, 'data/admin.kubeconfig'), 'utf8'));
    const admin = apiClient(`https://${postern.listen.api}`, tls);
    const project = '/api/v1/namespaces/default';
    const annotations = { 'serviceaccounts.openshift.io/oauth-redirecturi.main': CALLBACK };
    const { secrets } = await admin.create(`${project}/serviceaccounts`, { metadata: { name: 'bare', annotations } });
    const metadata = { annotations: { 'kubernetes.io/service-account.uid': 'another' } };
    await admin.patch(`${project}/secrets/${secrets[0].name}`, { metadata });
    const reply = await request(authorizeUrl({ client_id: 'system:serviceaccount:default:bare' }));
    expect(reply.json().error).toBe('server_error');
    expect((await admin.get(`${project}/events`)).body.items).toMatchObject([{ reason: 'NoSAOAuthTokens' }]);
  });

  it("hides a mistake from the caller, and shows it in the project's events", async () => {
    for (let tries = 0; tries < 2; tries++) {
      const reply = await request(authorizeUrl({ client_id: 'system:serviceaccount:shop:broken' }));
      expect(reply.json().error).toBe('server_error');
      expect(reply.text).not.toContain('gone');
    }
    const ca = readFileSync(join(postern.folder, 'data/ca.crt'));
    const events = await request(`https://${postern.listen.api}/api/v1/namespaces/shop/events`, {
      ca,
      headers: bearer('web-token'),
    });
    expect(events.json().items).toMatchObject([{ message: expect.stringContaining('"gone" not found') }]);
  });
});
