import { createServer } from 'node:http';
import { UnsecuredJWT } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { jwtIssuers } from '../../src/config/jwt-issuers.js';
import { openWebSocket, startApp } from '../support/app.js';
import { request } from '../support/client.js';
import { createSigningKey } from '../support/oidc.js';
import { groupObject, manifest, startPostern } from '../support/postern.js';
import { freePort, listen } from '../support/programs.js';
import { parseSetting } from '../support/settings.js';

const key = createSigningKey();
const now = () => Math.floor(Date.now() / 1000);
let base;
let down;
let postern;

const token = (claims = {}, signer = key) =>
  signer.sign({
    iss: `${base}/ci`,
    aud: 'postern',
    exp: now() + 600,
    sub: 'repo:acme/shop',
    owner: 'acme',
    ref: 'tags/v1',
    ...claims,
  });
const send = async (jwt, path = '/') =>
  request(postern.url + path, { headers: { authorization: `Bearer ${await jwt}` } });
const seenBy = async (jwt) => (await send(jwt)).json().headers;
const reasonOf = ({ headers }) => postern.logs().find(({ requestId }) => requestId === headers['x-request-id'])?.reason;

beforeAll(async () => {
  // Like a CI service, it publishes keys and has no way to sign in.
  const issuer = createServer(({ url }, response) => {
    const metadata = { issuer: base + url.split('/.well-known')[0], jwks_uri: `${base}/keys` };
    response.end(JSON.stringify(url === '/keys' ? { keys: [key.publicJwk] } : metadata));
  });
  base = `http://127.0.0.1:${await listen(issuer)}`;
  down = `http://127.0.0.1:${await freePort()}`;
  const common = { audiences: ['postern'], claims: { groups: ['groups'] } };
  postern = await startPostern({
    jwtIssuers: [
      { ...common, name: 'ci', issuer: `${base}/ci`, requiredClaims: { owner: 'acme', ref: ['heads/main', 'tags/*'] } },
      { ...common, name: 'staff', issuer: `${base}/staff`, usernamePrefix: '', groupsPrefix: '' },
      { ...common, name: 'down', issuer: down },
    ],
    upstreams: [
      {
        url: (await startApp()).url,
        rules: [
          { path: '/public', allow: 'anyone' },
          { path: '/deploy', allow: { groups: ['deployers'] } },
          { allow: 'authenticated' },
        ],
      },
    ],
  });
});

describe("an issuer's JWT", () => {
  it('names a user and groups that are apart from local ones, and is kept from the app', async () => {
    const headers = await seenBy(token({ sub: 'alice', groups: ['deployers'] }));
    expect(headers['x-forwarded-user']).toBe('ci:alice');
    expect(headers['x-forwarded-groups']).toBe('ci:deployers,system:authenticated');
    expect(headers.authorization).toBeUndefined();
  });

  it('can be a local user on request, but never a system: one', async () => {
    const iss = `${base}/staff`;
    const headers = await seenBy(token({ iss, sub: 'alice', groups: ['ops', 'system:masters', ' System:masters'] }));
    expect([headers['x-forwarded-user'], headers['x-forwarded-groups']]).toEqual(['alice', 'ops,system:authenticated']);
    for (const sub of ['system:admin', ' alice', 'a\nb', ''])
      expect((await send(token({ iss, sub }))).status).toBe(401);
  });

  it.each([
    ['another audience', () => token({ aud: 'account' }), '"aud" is "account", expected postern'],
    ['no expiry', () => token({ exp: undefined }), '"exp"'],
    ['an expiry a second ago', () => token({ exp: now() - 1 }), 'expired'],
    ['a start next hour', () => token({ nbf: now() + 3600 }), '"nbf"'],
    ['a wrong required claim', () => token({ owner: 'acme-inc' }), '"owner" is "acme-inc", expected acme'],
    ['a missing required claim', () => token({ ref: undefined }), '"ref" is missing'],
    ['a logout event', () => token({ events: {} }), 'logout'],
    ['a pointer to its groups', () => token({ hasgroups: true }), 'pointer'],
    ["a stranger's signature", () => token({}, createSigningKey()), 'no applicable key'],
    ['no signature', () => token({}, { sign: (claims) => new UnsecuredJWT(claims).encode() }), '"alg"'],
  ])('with %s is refused, even where anyone may pass', async (_, make, reason) => {
    const jwt = await make();
    const reply = await send(jwt, '/public');
    expect(reply.status).toBe(401);
    await expect.poll(() => reasonOf(reply)).toContain(reason);
    expect(postern.output()).not.toContain(jwt.split('.')[1]);
  });

  it('stops working at its expiry, though it is cached', async () => {
    let exp;
    let jwt;
    const useNewToken = async () => {
      exp = now() + 2;
      jwt = await token({ exp });
      return (await send(jwt)).status;
    };
    await expect.poll(useNewToken).toBe(200);
    await expect.poll(() => Date.now()).toBeGreaterThan(exp * 1000);
    expect((await send(jwt)).status).toBe(401);
  });

  it('follows the Groups that list its name', async () => {
    const jwt = await token();
    expect((await send(jwt, '/deploy')).status).toBe(403);
    await postern.rewrite('policy.yaml', manifest([groupObject('deployers', ['ci:repo:acme/shop'])]));
    expect((await send(jwt, '/deploy')).status).toBe(200);
    await postern.rewrite('policy.yaml', '');
    expect((await send(jwt, '/deploy')).status).toBe(403);
  });

  it('opens a WebSocket as a subprotocol', async () => {
    const protocols = [
      'chat',
      `base64url.bearer.authorization.k8s.io.${Buffer.from(await token()).toString('base64url')}`,
    ];
    const { socket, headers } = await openWebSocket(postern.url, { protocols });
    socket.close();
    expect(headers).toMatchObject({ 'x-forwarded-user': 'ci:repo:acme/shop', 'sec-websocket-protocol': 'chat' });
  });

  it("gets 503 while its issuer is down, and is the app's own if its issuer is not listed", async () => {
    expect((await send(token({ iss: down }))).status).toBe(503);
    const unlisted = await token({ iss: `${base}/other` });
    expect((await send(unlisted)).status).toBe(401);
    expect((await send(unlisted, '/public')).json().headers.authorization).toBe(`Bearer ${unlisted}`);
  });
});

describe('jwtIssuers', () => {
  const entry = { name: 'ci', issuer: 'https://ci.test', audiences: ['postern'] };
  it.each([
    [[{ ...entry, audiences: [] }], 'audiences: must list at least one'],
    [[{ ...entry, name: 'system' }], 'name: is reserved'],
    [[{ ...entry, groupsPrefix: 'system:' }], 'groupsPrefix: may not start with'],
    [
      [{ ...entry, issuer: 'https://token.actions.githubusercontent.com' }],
      'requiredClaims: is required, since anyone',
    ],
    [[entry, { ...entry, name: 'other' }], '[1].issuer: is listed twice'],
  ])('refuses %j', (input, message) => expect(() => parseSetting(jwtIssuers, input)).toThrow(message));
});
