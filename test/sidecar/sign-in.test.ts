import { createHash } from 'node:crypto';
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { openWebSocket, startApp } from '../support/app.js';
import { basic, formsOf, request, Visitor } from '../support/client.js';
import { htpasswd } from '../support/postern.js';
import { QUICK_RECHECKS, startCluster, startSidecar } from '../support/sidecar.js';

const sha256 = (text) => createHash('sha256').update(text).digest('base64url');

let app;
let cluster;
let sidecar;
let url;
const statusOf = async (visitor, path = '/') => (await visitor.fetch(url + path)).status;

function replace(name, content) {
  writeFileSync(join(sidecar.folder, 'next'), content);
  renameSync(join(sidecar.folder, 'next'), join(sidecar.folder, name));
}

beforeAll(async () => {
  [app, cluster] = await Promise.all([startApp(), startCluster()]);
  sidecar = await startSidecar(
    cluster,
    [
      ...[
        `--upstream=${app.url}`,
        '--htpasswd-file=users',
        '--logout-url=https://sso.example.com/bye',
        ...QUICK_RECHECKS,
      ],
      '--openshift-sar=[{"resource":"pods","verb":"get"},{"resource":"services","verb":"get"}]',
      '--openshift-sar-by-host={"Admin.test":{"resource":"secrets","verb":"get"}}',
    ],
    { files: { users: htpasswd('internal', 'guessed') } },
  );
  url = sidecar.url;
});

beforeEach(() => Object.assign(cluster, { calls: [], allows: () => true, down: false, lifetime: 86_400 }));

describe("oauth-proxy's routes", () => {
  it('answers probes and robots without a sign-in, and without the authority', async () => {
    expect(await request(`${url}/oauth/healthz`)).toMatchObject({ status: 200, text: 'OK' });
    expect(await request(`${url}/robots.txt`)).toMatchObject({ status: 200, text: 'User-agent: *\nDisallow: /' });
    expect(cluster.calls).toEqual([]);
  });

  it('shows a stranger the sign-in page with 403, and remembers the address', async () => {
    const page = await request(`${url}/r?a=1&b=x%26y`);
    expect(page.status).toBe(403);
    expect(formsOf(page)[0]).toMatchObject({ action: `${url}/oauth/start`, fields: [['rd', '/r?a=1&b=x%26y']] });
    expect((await request(`${url}/oauth/sign_in`)).status).toBe(200);
    expect((await request(`${url}/x`, { body: 'data' })).status).toBe(403);
    expect((await openWebSocket(url)).status).toBe(403);
  });

  it('leaves every other path to the app', async () => {
    const alice = await cluster.signIn(url, 'alice');
    for (const path of ['/oauth/authorize', '/oauth/token', '/.well-known/oauth-authorization-server']) {
      expect((await alice.fetch(url + path)).json().url).toBe(path);
    }
  });

  it('answers /oauth/auth with 202 or 401', async () => {
    expect(await request(`${url}/oauth/auth`)).toMatchObject({ status: 401, text: 'unauthorized request\n' });
    expect(await statusOf(await cluster.signIn(url, 'alice'), '/oauth/auth')).toBe(202);
  });
});

describe('signing in', () => {
  it('redeems the code as the service account, with PKCE, under the CA that the cluster publishes', async () => {
    const { asked, reply } = await cluster.signIn(url, 'alice', { start: '/oauth/start?rd=%2Fr%3Fb%3Dx%2526y' });
    const client = { client_id: 'system:serviceaccount:tools:proxy', redirect_uri: `${url}/oauth/callback` };
    expect(asked).toMatchObject({ ...client, approval_prompt: 'force', scope: 'user:info user:check-access' });
    const [{ body, token }] = cluster.callsTo('/oauth/token');
    expect(body).toMatchObject({ ...client, grant_type: 'authorization_code', client_secret: 'token-of-the-proxy' });
    expect([token, sha256(body.code_verifier)]).toEqual([undefined, asked.code_challenge]);
    expect(reply).toMatchObject({ status: 302, headers: { location: '/r?b=x%26y' } });
    expect(reply.headers['set-cookie']).toContainEqual(
      expect.stringMatching(/^_oauth_proxy=[^;]+; Path=\/; Max-Age=604800; HttpOnly; SameSite=Lax$/),
    );
  });

  it("asks each review with the user's own token, unscoped", async () => {
    await cluster.signIn(url, 'alice');
    expect(cluster.callsTo('subjectaccessreviews')).toMatchObject([
      { user: 'alice', body: { resource: 'pods', verb: 'get', scopes: [] } },
      { user: 'alice', body: { resource: 'services', verb: 'get', scopes: [] } },
    ]);
  });

  it('refuses a user who fails any one review, and sets no cookie', async () => {
    cluster.allows = (_, { resource }) => resource === 'pods';
    const bob = await cluster.signIn(url, 'bob');
    expect(bob.reply).toMatchObject({ status: 403, text: expect.stringContaining('You signed in as bob') });
    expect(bob.cookie).toBe('');
  });

  it.each(['admin.test', 'ADMIN.test', 'admin.test.'])("adds the host's own reviews for %s", async (host) => {
    cluster.allows = (_, { resource }) => resource !== 'secrets';
    expect((await cluster.signIn(url.replace('127.0.0.1', 'other.test'), 'bob')).reply.status).toBe(302);
    const visitor = new Visitor({ headers: { host: `${host}:8443` } });
    expect((await cluster.signIn(url, 'bob', { visitor })).reply.status).toBe(403);
  });

  it.each(['//evil.test', '/\\evil.test', '/\t/evil.test', 'https://evil.test'])('never returns to %j', async (rd) => {
    const { reply } = await cluster.signIn(url, 'alice', { start: `/oauth/start?${new URLSearchParams({ rd })}` });
    expect(reply.headers.location).toBe('/');
  });

  it('lets two tabs finish in either order', async () => {
    const visitor = new Visitor();
    const first = new URL((await visitor.fetch(`${url}/oauth/start?rd=/first`)).headers.location).searchParams;
    expect((await cluster.signIn(url, 'alice', { visitor })).reply.status).toBe(302);
    expect((await visitor.fetch(`${url}/oauth/callback?code=alice&state=${first.get('state')}`)).headers.location).toBe(
      '/first',
    );
  });

  it.each([
    ['error=access_denied', 403],
    [`code=alice&state=${'0'.repeat(32)}:/`, 403],
    ['code=alice&state=garbage', 500],
    ['state=a:/', 500],
  ])('answers the callback ?%s with %i, and redeems nothing', async (query, status) => {
    expect(await request(`${url}/oauth/callback?${query}`)).toMatchObject({
      status,
      text: expect.stringContaining('Start again'),
    });
    expect(cluster.callsTo('/oauth/token')).toEqual([]);
  });

  it("refuses another browser's callback with 403, and a spent code with 500", async () => {
    const state = new URL((await request(`${url}/oauth/start`)).headers.location).searchParams.get('state');
    expect((await request(`${url}/oauth/callback?code=alice&state=${state}`)).status).toBe(403);
    expect((await cluster.signIn(url, 'spent')).reply.status).toBe(500);
  });

  it("reads the service account's token again when it rotates, and signs nobody out", async () => {
    const alice = await cluster.signIn(url, 'alice');
    replace('account/token', 'rotated\n');
    const secret = () =>
      cluster.signIn(url, 'bob').then(() => cluster.callsTo('/oauth/token').at(-1).body.client_secret);
    await expect.poll(secret).toBe('rotated');
    expect(await statusOf(alice)).toBe(200);
  });
});

describe('a session', () => {
  it('ends when the token is revoked, open WebSockets too', async () => {
    const alice = await cluster.signIn(url, 'alice');
    const { closed, headers } = await openWebSocket(url, { headers: { cookie: alice.cookie } });
    expect(headers['x-forwarded-user']).toBe('alice');
    cluster.tokens.clear();
    await closed;
    expect(await statusOf(alice)).toBe(403);
  });

  it('follows the reviews, both ways', async () => {
    const alice = await cluster.signIn(url, 'alice');
    cluster.allows = () => false;
    await expect.poll(() => statusOf(alice)).toBe(403);
    expect((await alice.fetch(url)).text).toContain('You are signed in as alice');
    cluster.allows = () => true;
    await expect.poll(() => statusOf(alice)).toBe(200);
  });

  it('gets 503 while the authority is down, and goes on afterwards', async () => {
    const alice = await cluster.signIn(url, 'alice');
    cluster.down = true;
    await expect.poll(() => statusOf(alice)).toBe(503);
    expect(await statusOf(alice, '/oauth/auth')).toBe(503);
    cluster.down = false;
    expect(await statusOf(alice)).toBe(200);
  });

  it('does not outlive its token', async () => {
    cluster.lifetime = 0.3;
    const alice = await cluster.signIn(url, 'alice');
    expect(alice.reply.status).toBe(302);
    await expect.poll(() => statusOf(alice)).toBe(403);
  });

  it('is good for one host name, and not once its cookie is changed', async () => {
    const alice = await cluster.signIn(url, 'alice');
    expect((await alice.fetch(url.replace('127.0.0.1', 'other.test'))).status).toBe(403);
    const cookie = alice.cookie.replace(/(?<=^.{150})./, (letter) => (letter === 'A' ? 'B' : 'A'));
    expect((await request(url, { headers: { cookie } })).status).toBe(403);
  });

  it('ends at sign-out, even if the cluster will not delete the token', async () => {
    const alice = await cluster.signIn(url, 'alice');
    const [{ cookie }, [{ token }]] = [alice, cluster.callsTo('users/~')];
    expect(await alice.fetch(`${url}/oauth/sign_out`)).toMatchObject({
      status: 302,
      headers: { location: 'https://sso.example.com/bye' },
    });
    expect(cluster.callsTo(`/oauthaccesstokens/sha256~${sha256(token.slice(7))}`)).toMatchObject([{ token }]);
    expect([alice.cookie, (await request(url, { headers: { cookie } })).status]).toEqual(['', 403]);
  });

  it('leaves no secret in the log', () => {
    expect(sidecar.output()).toContain('"event":"sign-out"');
    expect(sidecar.output()).not.toMatch(/sha256~|token-of-the-proxy|Fe26/);
  });
});

describe('the password file', () => {
  const post = (visitor, password, headers) =>
    visitor.fetch(`${url}/oauth/sign_in`, { form: { username: 'internal', password, rd: '/x' }, headers });

  it('admits Basic credentials with no review and no address', async () => {
    const { authorization } = basic('internal');
    const { headers } = (await request(url, { headers: { authorization } })).json();
    expect(headers).toMatchObject({ 'x-forwarded-user': 'internal', authorization: `Basic ${btoa('internal:')}` });
    expect(headers).not.toHaveProperty('x-forwarded-email');
    expect((await request(url, { headers: basic('internal', 'wrong') })).status).toBe(403);
    expect(cluster.calls).toEqual([]);
  });

  it('slows guessing, even of a password that it remembers', async () => {
    expect((await request(url, { headers: basic('guessed') })).status).toBe(200);
    const statuses = [];
    for (let guess = 0; guess < 6; guess++)
      statuses.push((await request(url, { headers: basic('guessed', `${guess}`) })).status);
    expect(statuses).toEqual([403, 403, 403, 403, 403, 429]);
    expect((await request(url, { headers: basic('guessed') })).status).toBe(429);
  });

  it('refuses a form that another site posts', async () => {
    expect((await post(new Visitor(), 'internal-secret', { 'sec-fetch-site': 'cross-site' })).status).toBe(403);
    expect((await post(new Visitor(), 'internal-secret', { origin: 'http://evil.test' })).status).toBe(403);
  });

  it('signs in by form, for as long as the file lists the user', async () => {
    const visitor = new Visitor();
    expect(await post(visitor, 'wrong')).toMatchObject({ status: 200, text: expect.stringContaining('is wrong') });
    expect(await post(visitor, 'internal-secret')).toMatchObject({ status: 302, headers: { location: '/x' } });
    expect(await statusOf(visitor)).toBe(200);
    replace('users', htpasswd('guessed'));
    await expect.poll(() => statusOf(visitor)).toBe(403);
    expect((await request(url, { headers: basic('internal') })).status).toBe(403);
  });
});
