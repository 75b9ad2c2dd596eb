import { beforeAll, expect, it } from 'vitest';
import { bearer, bindingObject } from '../rbac/objects.js';
import { startApp } from '../support/app.js';
import { basic, formsOf, NAVIGATION, Visitor } from '../support/client.js';
import { CLIENT, startOidc } from '../support/oidc.js';
import { askForToken, asRoot, BINDINGS, newToken, ROOT_OBJECTS, revoke, statusOf } from '../support/operations.js';
import { groupObject, LOCAL_PROVIDER, manifest, runPostern, startPostern } from '../support/postern.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { describeWith } from '../support/programs.js';
import { startRelay } from '../support/relay.js';

const PUBLIC_URL = 'http://127.0.0.1:1';

describeWith(POSTGRES, 'two replicas on PostgreSQL', () => {
  let postgres;
  let oidc;
  let one;
  /** It reaches the database through `link`. */
  let two;
  let link;

  beforeAll(async () => {
    [postgres, oidc] = await Promise.all([startPostgres(), startOidc({ postern: PUBLIC_URL })]);
    const store = await postgres.newDatabase();
    link = await startRelay(postgres.port);
    const rules = [
      { path: '/public', allow: 'anyone' },
      { path: '/nodes', allow: { review: { resource: 'nodes', verb: 'get' } } },
      { path: '/staff', allow: { groups: ['staff'] } },
      { allow: 'authenticated' },
    ];
    const config = {
      publicUrl: PUBLIC_URL,
      listen: { http: '127.0.0.1:0', api: '127.0.0.1:0' },
      identityProviders: [LOCAL_PROVIDER, { name: 'sso', type: 'OpenID', openID: { ...CLIENT, issuer: oidc.issuer } }],
      upstreams: [{ url: (await startApp()).url, rules }],
    };
    const objects = [...ROOT_OBJECTS, groupObject('staff', ['alice'])];
    // Both at once, so that they race to set up the database and its keys.
    [one, two] = await Promise.all(
      [store, store.replace(`:${postgres.port}/`, `:${link.port}/`)].map((store) =>
        startPostern({ ...config, store }, { objects }),
      ),
    );
  });

  it('finish a password sign-in that the other began, and both take its cookie', async () => {
    const visitor = new Visitor();
    const [{ action, fields }] = formsOf(await visitor.open(`${one.url}/oauth/sign_in?idp=local`));
    const form = { ...Object.fromEntries(fields), username: 'alice', password: 'alice-secret' };
    await visitor.fetch(action.replace(one.url, two.url), { form });
    for (const { url } of [one, two])
      expect((await visitor.fetch(url)).json().headers['x-forwarded-user']).toBe('alice');
  });

  it("finish a provider's sign-in that the other began", async () => {
    oidc.accounts.u1 = {};
    const visitor = new Visitor();
    const away = await visitor.fetch(`${one.url}/oauth/start?idp=sso&rd=/back`, { headers: NAVIGATION });
    const { pathname, search } = await oidc.authorize(away.headers.location, 'u1');
    expect((await visitor.fetch(two.url + pathname + search)).headers.location).toBe('/back');
    expect((await visitor.fetch(one.url)).json().headers['x-forwarded-user']).toBe('u1');
  });

  it('count wrong passwords together', async () => {
    for (const replica of [one, two, one, two, one])
      expect(await statusOf(replica, '/', basic('carol', 'guess'))).toBe(401);
    expect(await statusOf(two, '/', basic('carol'))).toBe(429);
  });

  it('drop a cached token that the other revoked', async () => {
    const token = await newToken(one, 'alice');
    expect(await statusOf(two, '/', bearer(token))).toBe(200);
    await revoke(one, token);
    expect(await statusOf(one, '/', bearer(token))).toBe(401);
    await expect.poll(() => statusOf(two, '/', bearer(token))).toBe(401);
  });

  it('follow a binding that the other made and removed', async () => {
    const bob = bearer(await newToken(two, 'bob'));
    await asRoot(one, 'POST', BINDINGS, bindingObject('cluster-admin', 'User bob'));
    await expect.poll(() => statusOf(two, '/nodes', bob)).toBe(200);
    await asRoot(one, 'DELETE', `${BINDINGS}/cluster-admin-bob`);
    await expect.poll(() => statusOf(two, '/nodes', bob)).toBe(403);
  });

  it('stop trusting their cache when cut off, say so, and catch up on what they missed', async () => {
    const [kept, revoked] = [await newToken(one, 'alice'), await newToken(one, 'alice')];
    const statuses = () => Promise.all([kept, revoked].map((token) => statusOf(two, '/staff', bearer(token))));
    expect(await statuses()).toEqual([200, 200]);
    link.cut();
    await revoke(one, revoked);
    await expect.poll(() => statusOf(two, '/oauth/readyz')).toBe(503);
    expect(await statuses()).toEqual([503, 503]);
    expect([await statusOf(two, '/oauth/healthz'), await statusOf(one, '/oauth/readyz')]).toEqual([200, 200]);
    link.mend();
    await expect.poll(() => statusOf(two, '/oauth/readyz')).toBe(200);
    expect(await statuses()).toEqual([200, 401]);
  });

  it('answer 503 while the database is stopped, and afterwards apply a manifest that changed meanwhile', async () => {
    const alice = bearer(await newToken(one, 'alice'));
    await postgres.stop();
    const refused = await askForToken(one, 'bob');
    expect([refused.status, refused.text]).toEqual([503, expect.stringContaining('cannot reach the store')]);
    expect(await statusOf(one, '/public')).toBe(200);
    const check = await runPostern(['check', '--config', 'postern.yaml', '--connect'], { cwd: one.folder });
    expect(check.stdout).toMatch(/FAILED {2}store postgres:.*Nothing listens there/);
    const reloaded = one.rewrite('policy.yaml', manifest(ROOT_OBJECTS));
    await expect.poll(one.output).toContain('cannot reload yet');
    await postgres.start();
    await reloaded;
    await expect.poll(() => statusOf(one, '/staff', alice)).toBe(403);
    expect(await statusOf(two, '/', bearer(await newToken(one, 'bob')))).toBe(200);
    expect(one.output() + check.stdout).not.toContain('hunter2');
  });

  it('answer 503 while the database hangs, and go on when it wakes', async () => {
    const alice = bearer(await newToken(one, 'alice'));
    postgres.hang();
    const [write, read] = await Promise.all([askForToken(one, 'bob'), statusOf(two, '/', alice)]);
    expect([write.status, read]).toEqual([503, 503]);
    await expect.poll(() => statusOf(one, '/oauth/readyz')).toBe(503);
    postgres.resume();
    await expect.poll(() => statusOf(two, '/', alice)).toBe(200);
    expect((await askForToken(one, 'bob')).status).toBe(302);
  });
});
