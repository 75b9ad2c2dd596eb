import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { SignIn } from '../../src/authority/local/records.js';
import { OAuthAccessToken, OAuthClient } from '../../src/resources/kinds/oauth.js';
import { User } from '../../src/resources/kinds/users.js';
import { openStore } from '../../src/store/open.js';
import { openWebSocket } from '../support/app.js';
import { request } from '../support/client.js';
import { groupObject, htpasswd, manifest } from '../support/postern.js';
import { atEnd } from '../support/programs.js';
import { answerOf, bearer, clientObject, sha256, startWorld } from './world.js';

const SOON = { timeout: 15_000 };
const nameOf = (token) => `sha256~${sha256(token.slice(7))}`;

const passwords = (...users) => ({
  apiVersion: 'v1',
  kind: 'Secret',
  metadata: { name: 'htpass', namespace: 'openshift-config' },
  data: { htpasswd: btoa(htpasswd(...users)) },
});
const EVERYONE = passwords('alice', 'bob', 'carol');

const OBJECTS = [
  {
    apiVersion: 'config.openshift.io/v1',
    kind: 'OAuth',
    metadata: { name: 'cluster' },
    spec: {
      identityProviders: [{ name: 'local', type: 'HTPasswd', htpasswd: { fileData: { name: 'htpass' } } }],
      tokenConfig: { accessTokenMaxAgeSeconds: 7200, accessTokenInactivityTimeout: '200s' },
    },
  },
  clientObject('default', { accessTokenMaxAgeSeconds: null }),
  clientObject('forever', { accessTokenMaxAgeSeconds: 0, accessTokenInactivityTimeoutSeconds: 0 }),
  clientObject('brief', { accessTokenMaxAgeSeconds: 2 }),
  clientObject('restless', { accessTokenInactivityTimeoutSeconds: 3 }),
  clientObject('openshift-web-console', { redirectURIs: ['https://console.example.test/'] }),
  clientObject('openshift-browser-client', { secret: undefined, redirectURIs: [], accessTokenMaxAgeSeconds: 600 }),
];

let world;
/** The server's own store, as another process sees it. */
let store;

beforeAll(async () => {
  world = await startWorld([...OBJECTS, EVERYONE, clientObject('passing')], { identityProviders: [] });
  store = await openStore(`${world.postern.folder}/data`);
  atEnd(() => store.close());
});

describe('an access token at the proxy', () => {
  it('makes its holder a member of system:authenticated:oauth, and is kept from the app', async () => {
    const { headers } = (await request(world.url, bearer(await world.token()))).json();
    expect(headers['x-forwarded-groups']).toBe('system:authenticated:oauth,system:authenticated');
    expect(headers.authorization).toBeUndefined();
  });

  it('is refused when it is invalid, even where anyone may pass', async () => {
    const token = await world.token();
    for (const invalid of [`${token}x`, nameOf(token), 'sha256~']) {
      const { status, headers } = await request(`${world.url}/public/`, bearer(invalid));
      expect([status, headers['www-authenticate']]).toEqual([401, expect.stringContaining('invalid_token')]);
    }
    expect(await world.use(token.slice(7))).toBe(401);
  });

  it('opens no rule for signed-in users when it is scoped', async () => {
    const token = await world.token(undefined, { scope: 'user:info' });
    const paths = ['/', '/public/', '/apis/user.openshift.io/v1/users/~'];
    expect(await Promise.all(paths.map((path) => world.use(token, path)))).toEqual([403, 200, 200]);
  });

  it('opens a WebSocket as a subprotocol that the app never sees', async () => {
    const protocolsFor = (token) => [
      `base64url.bearer.authorization.k8s.io.${Buffer.from(token).toString('base64url')}`,
      'chat',
    ];
    const token = await world.token();
    const { headers, socket } = await openWebSocket(world.url, { protocols: protocolsFor(token) });
    expect(headers).toMatchObject({ 'x-forwarded-user': 'alice', 'sec-websocket-protocol': 'chat' });
    socket.close();
    expect((await openWebSocket(world.url, { protocols: protocolsFor(`${token}x`) })).status).toBe(401);
  });
});

describe.concurrent('the life of a token', () => {
  const grant = async (client_id) => answerOf(await world.authorize({ client_id, response_type: 'token' }));

  it("is the OAuth resource's, unless its client has its own", async ({ expect }) => {
    const [usual, endless] = [await grant('default'), await grant('forever')];
    expect([usual.expires_in, endless.expires_in]).toEqual(['7200', undefined]);
    const stored = ({ access_token }) => store.get(OAuthAccessToken, nameOf(access_token));
    expect(await stored(usual)).toMatchObject({ inactivityTimeoutSeconds: 200 });
    expect(OAuthAccessToken.expiry(await stored(endless))).toBeUndefined();
    expect(world.postern.output()).toContain('accessTokenInactivityTimeout is under 5m');
  });

  it('ends on time, however much it is used', async ({ expect }) => {
    const began = Date.now();
    const token = await world.token('brief');
    await expect.poll(() => world.use(token), SOON).toBe(401);
    expect(Date.now() - began).toBeGreaterThanOrEqual(2000);
    expect((await request(`${world.url}/oauth/info`, bearer(token))).json().error).toBe('invalid_grant');
  });

  it('is prolonged by use, and ends with idleness', async ({ expect }) => {
    const token = await world.token('restless');
    for (const until = Date.now() + 3200; Date.now() < until; await sleep(50)) expect(await world.use(token)).toBe(200);
    // Asking about a token is not using it.
    await expect.poll(() => world.use(token, '/oauth/info'), SOON).toBe(400);
    expect(await world.use(token)).toBe(401);
  });
});

describe('a built-in client', () => {
  it('gives way to a manifest, and keeps its address if that names none', async () => {
    const { headers } = await world.authorize({ client_id: 'openshift-web-console', response_type: 'code' });
    expect(headers.location).toContain('https://console.example.test/?code=');
    const bob = await world.signedIn('bob');
    expect((await bob.submit(await bob.open(`${world.url}/oauth/token/request`))).text).toContain('lasts 10 minutes');
  });

  it('comes back when it is deleted, without its tokens', async () => {
    const token = await world.token();
    await store.delete(OAuthClient, 'openshift-challenging-client');
    await expect.poll(() => world.use(token), SOON).toBe(401);
    expect([await world.use(await world.token()), await world.use(token)]).toEqual([200, 401]);
  });
});

describe('what a token rests on', () => {
  it('is its user alone, if it was made without a sign-in', async () => {
    const { metadata } = await store.create(User, { metadata: { name: 'robot' }, identities: [] });
    const token = `sha256~${'r'.repeat(43)}`;
    const granted = { clientName: 'default', userName: 'robot', userUID: metadata.uid, scopes: [] };
    await store.create(OAuthAccessToken, { metadata: { name: nameOf(token) }, ...granted });
    expect(await world.use(token)).toBe(200);
    await store.transaction(async (writer) => {
      await writer.delete(User, 'robot');
      await writer.create(User, { metadata: { name: 'robot' }, identities: [] });
    });
    await expect.poll(() => world.use(token), SOON).toBe(401);
  });

  it('is kept for ever only while a token with no expiry needs it', async () => {
    const token = await world.token('forever');
    const name = (await store.get(OAuthAccessToken, nameOf(token))).metadata.annotations['postern.io/sign-in'];
    expect((await store.get(SignIn, name)).expiresAt).toBeUndefined();
    await world.post('/oauth/revoke', 'forever', { token });
    await expect
      .poll(async () => ((await store.get(SignIn, name)) ?? { expiresAt: 0 }).expiresAt, SOON)
      .toBeLessThan(Date.now() + 60_000);
  });

  it('outlives the session and a restart', async () => {
    const bob = await world.signedIn('bob');
    const token = await world.token('default', {}, bob);
    await bob.submit(await bob.open(`${world.url}/oauth/sign_out`));
    await world.postern.restart();
    expect(await world.use(token)).toBe(200);
  });

  it('is followed as it changes: groups, the client, the password file', async () => {
    const [ofPassing, ofCarol] = [await world.token('passing'), await world.token('default', {}, 'carol')];
    expect([await world.use(ofPassing), await world.use(ofCarol)]).toEqual([200, 200]);
    await world.postern.rewrite('policy.yaml', manifest([...OBJECTS, EVERYONE, groupObject('ops', ['carol'])]));
    expect((await request(world.url, bearer(ofCarol))).json().headers['x-forwarded-groups']).toMatch(/^ops,/);
    expect(await world.use(ofPassing)).toBe(401);
    await expect.poll(() => store.get(OAuthAccessToken, nameOf(ofPassing)), SOON).toBeUndefined();
    await world.postern.rewrite('policy.yaml', manifest([...OBJECTS, passwords('alice')]));
    expect(await world.use(ofCarol)).toBe(401);
  });
});

describe('where no provider can challenge', () => {
  it('a command line is pointed to the token request page', async () => {
    await world.postern.rewrite('policy.yaml', '');
    const { status, headers, text } = await world.authorize({
      client_id: 'openshift-challenging-client',
      response_type: 'token',
    });
    const url = `${world.url}/oauth/token/request`;
    expect([status, headers['www-authenticate'], headers.link]).toEqual([401, undefined, `<${url}>; rel="related"`]);
    expect(text).toBe(`You must obtain an API token by visiting ${url}\n`);
  });
});
