import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { startApp } from '../../../support/app.js';
import { CHROMIUM, newPage } from '../../../support/browser.js';
import { basic, linkOf, NAVIGATION, request, Visitor } from '../../../support/client.js';
import { CLIENT, startOidc } from '../../../support/oidc.js';
import { LOCAL_PROVIDER, launchPostern, runPostern, startPostern } from '../../../support/postern.js';
import { describeWith, freePort } from '../../../support/programs.js';

let oidc;
let postern;
let url;
let sso;
let ann;

async function signIn(visitor = new Visitor(), login = 'u1') {
  const page = await visitor.submit(await visitor.open(`${url}/oauth/start?idp=sso`), { login });
  expect(page.status).toBe(200);
  return visitor;
}
const statusOf = async (visitor, path = '/') => (await visitor.fetch(url + path)).status;
const groupsOf = async (visitor) => (await visitor.fetch(url)).json().headers['x-forwarded-groups'];

/** From now on access tokens last a second, so that is how often Postern refreshes. */
function shortenTokens(andThen) {
  oidc.tamper['/token'] = ({ body, oidc: { params } }) => {
    if (body.access_token) body.expires_in = 1;
    if (params.grant_type === 'refresh_token') return andThen?.(body);
  };
}

beforeAll(async () => {
  const address = `127.0.0.1:${await freePort()}`;
  url = `http://${address}`;
  oidc = await startOidc({ postern: url });
  oidc.down = true;
  const claims = { preferredUsername: ['preferred_username'], email: ['email'], groups: ['realm_access.roles'] };
  const openID = { ...CLIENT, issuer: oidc.issuer, extraScopes: ['profile'], claims, endSession: true };
  sso = { name: 'sso', type: 'OpenID', openID };
  const rules = [
    { path: '/admin', allow: { groups: ['admins'] } },
    { path: '/staff', allow: { emailDomains: ['corp.test'] } },
    { allow: 'authenticated' },
  ];
  postern = await startPostern({
    listen: { http: address },
    identityProviders: [sso, LOCAL_PROVIDER],
    session: { outageGrace: '1h' },
    upstreams: [{ url: (await startApp()).url, rules }],
  });
});

describe('an OpenID provider that is down at start', () => {
  it('gives 503 while other ways to sign in work, fails `check --connect`, and recovers', async () => {
    const start = () => request(`${url}/oauth/start?idp=sso`);
    expect((await start()).status).toBe(503);
    expect((await request(url, { headers: basic('alice') })).status).toBe(200);
    const check = await runPostern(['check', '--config', 'postern.yaml', '--connect'], { cwd: postern.folder });
    expect([check.code, check.stdout + check.stderr]).toEqual([1, expect.stringMatching(/provider sso.*answered 503/)]);
    oidc.down = false;
    await expect.poll(async () => (await start()).headers.location).toMatch(`${oidc.issuer}/auth?`);
  });
});

describe('a session from an OpenID provider', () => {
  beforeEach(() => {
    ann = { preferred_username: 'ann', email: 'ann@corp.test', realm_access: { roles: ['admins', 'system:masters'] } };
    Object.assign(oidc, { accounts: { u1: ann }, tamper: {}, down: false, calls: [] });
  });

  it('tells the app who it is, with no reserved group and a small cookie for 300 others', async () => {
    expect((await (await signIn()).fetch(`${url}/admin`)).json().headers).toMatchObject({
      'x-forwarded-user': 'ann',
      'x-forwarded-email': 'ann@corp.test',
      'x-forwarded-groups': 'admins,system:authenticated',
    });
    ann.realm_access.roles = Array.from({ length: 300 }, (_, number) => `a-rather-long-group-name-${number}`);
    const visitor = await signIn();
    expect((await groupsOf(visitor)).split(',')).toHaveLength(301);
    expect(visitor.cookies.get('_postern').length).toBeLessThan(1000);
  });

  it.each([
    [{}, 200],
    [{ email_verified: undefined }, 403],
    [{ email_verified: false }, 403],
    [{ email: 'ann@evil.test@corp.test' }, 403],
    [{ email: 'ann@badcorp.test' }, 403],
  ])('with %j meets a rule on e-mail domains with %i', async (changes, status) => {
    Object.assign(ann, { email_verified: true }, changes);
    expect(await statusOf(await signIn(), '/staff')).toBe(status);
  });

  it('begins at a callback with a trailing slash, but only once, and only in the browser that set out', async () => {
    const visitor = new Visitor();
    const start = await visitor.fetch(`${url}/oauth/start?idp=sso&rd=/admin`);
    const callback = (await oidc.authorize(start.headers.location, 'u1')).href.replace('/sso?', '/sso/?');
    const stolen = await new Visitor().open(callback);
    expect([stolen.status, stolen.headers['set-cookie']]).toEqual([400, undefined]);
    expect(linkOf(stolen, 'Start again')).toMatch(`${url}/oauth/sign_in`);

    const pending = visitor.cookie;
    expect((await visitor.open(callback)).json().url).toBe('/admin');
    const replayed = await request(callback, { headers: { cookie: pending } });
    expect([replayed.status, replayed.text.includes('already used')]).toEqual([403, true]);
  });

  it('begins in two tabs, though a polling page has set out 50 times since, with a cap on its cookies', async () => {
    const visitor = new Visitor();
    const start = async (path) => (await visitor.fetch(`${url}/oauth/start?idp=sso&rd=${path}`)).headers.location;
    const tabs = { '/one': await start('/one'), '/two': await start('/two') };
    for (let poll = 0; poll < 50; poll++) await start('/poll');
    expect([...visitor.cookies.keys()].filter((name) => name.startsWith('_postern_login_'))).toHaveLength(8);
    for (const path of ['/two', '/one'])
      expect((await visitor.fetch((await oidc.authorize(tabs[path], 'u1')).href)).headers.location).toBe(path);
  });

  it('is refreshed once for ten parallel requests to two processes', async () => {
    const args = ['--config', 'postern.yaml', '--http-address', '127.0.0.1:0'];
    const replica = await launchPostern(args, { cwd: postern.folder });
    shortenTokens(async (body) => {
      body.expires_in = 3600;
      await sleep(200);
    });
    const visitor = new Visitor();
    const start = await visitor.fetch(`${url}/oauth/start?idp=sso`);
    await visitor.fetch((await oidc.authorize(start.headers.location, 'u1')).href);
    const dueAt = Date.now() + 1000;
    ann.realm_access.roles = ['moved'];
    await expect.poll(() => Date.now()).toBeGreaterThan(dueAt);

    const replies = await Promise.all(Array.from({ length: 10 }, (_, at) => visitor.fetch(at % 2 ? url : replica.url)));
    const groups = replies.map((reply) => reply.json().headers['x-forwarded-groups']);
    expect(groups).toEqual(Array(10).fill('moved,system:authenticated'));
    expect(oidc.count('refresh_token')).toBe(1);
    await replica.stop('SIGINT');
  });

  it('follows the groups through refreshes with no ID token, and ends when the account is disabled', async () => {
    shortenTokens((body) => delete body.id_token);
    const visitor = await signIn();
    expect(await statusOf(visitor, '/admin')).toBe(200);
    ann.realm_access.roles = [];
    await expect.poll(() => statusOf(visitor, '/admin')).toBe(403);
    oidc.accounts = {};
    await expect.poll(() => statusOf(visitor)).toBe(401);
    oidc.accounts = { u1: ann };
    expect(await statusOf(visitor)).toBe(401);
    await expect.poll(() => postern.output()).toContain('invalid_grant');
  });

  it('outlives an outage for a set time, then gets 503, and goes on when the provider is back', async () => {
    shortenTokens();
    const visitor = await signIn();
    oidc.down = true;
    const failedCheck = async () => {
      expect(await statusOf(visitor)).toBe(200);
      return postern.logs().some(({ msg }) => msg === 'could not check a sign-in again');
    };
    await postern.reconfigure({ session: { outageGrace: '1h', recheckInterval: '1s' } });
    await expect.poll(failedCheck).toBe(true);
    expect(await statusOf(visitor)).toBe(200);
    await postern.reconfigure({ session: { outageGrace: '1ms', recheckInterval: '1s' } });
    expect(await statusOf(visitor)).toBe(503);
    oidc.down = false;
    await expect.poll(() => statusOf(visitor)).toBe(200);
    await postern.reconfigure({});
  });

  it('ends when the provider says so by back channel, and no other session does', async () => {
    const [leaving, staying] = [await signIn(), await signIn()];
    const forged = await request(`${url}/oauth/backchannel_logout/sso`, { form: { logout_token: 'e30.e30.' } });
    expect([forged.status, await statusOf(leaving)]).toEqual([400, 200]);
    await leaving.submit(await leaving.open(`${oidc.issuer}/session/end`), { logout: 'yes' });
    expect([await statusOf(leaving), await statusOf(staying)]).toEqual([401, 200]);
  });

  it('is not ended by the replay of an earlier logout token', async () => {
    const events = { 'http://schemas.openid.net/event/backchannel-logout': {} };
    const claims = { iss: oidc.issuer, aud: CLIENT.clientID, iat: Math.floor(Date.now() / 1000), sub: 'u1', events };
    const afterLogout = async (jti) => {
      const visitor = await signIn();
      // Each signature differs, though what it signs does not.
      const form = { logout_token: await oidc.key.sign({ ...claims, jti }) };
      return [(await request(`${url}/oauth/backchannel_logout/sso`, { form })).status, await statusOf(visitor)];
    };
    expect(await afterLogout('first')).toEqual([200, 401]);
    expect(await afterLogout('first')).toEqual([200, 200]);
    expect(await afterLogout('second')).toEqual([200, 401]);
  });

  it('serves an OAuth client too, whose token follows the provider as the session does', async () => {
    shortenTokens();
    const visitor = await signIn();
    const authorize = `${url}/oauth/authorize?client_id=openshift-challenging-client&response_type=token`;
    const { location } = (await visitor.fetch(authorize, { headers: NAVIGATION })).headers;
    const authorization = `Bearer ${new URLSearchParams(new URL(location).hash.slice(1)).get('access_token')}`;
    const script = new Visitor({ headers: { authorization } });
    expect(await statusOf(script, '/admin')).toBe(200);
    ann.realm_access.roles = [];
    await expect.poll(() => statusOf(script, '/admin')).toBe(403);
    oidc.accounts = {};
    await expect.poll(() => statusOf(script)).toBe(401);
  });

  it("leaves none of the provider's tokens in the log", async () => {
    const issued = [];
    oidc.tamper['/token'] = ({ body }) => issued.push(body.access_token, body.refresh_token, body.id_token);
    await signIn();
    expect(issued).toHaveLength(3);
    expect([...issued, CLIENT.clientSecret].filter((secret) => postern.output().includes(secret))).toEqual([]);
  });

  describeWith(CHROMIUM, 'in a browser', () => {
    const typeName = async (page) => {
      await page.locator('[name=login]').fill('u1');
      await page.getByRole('button', { name: 'Go' }).click();
    };
    const arrival = async (page, address) => {
      await page.waitForURL((now) => now.href === address);
      return JSON.parse(await page.locator('pre').textContent()).headers['x-forwarded-user'];
    };
    beforeAll(() => postern.reconfigure({ identityProviders: [sso] }));

    it('returns two tabs to their exact addresses, in either order', async () => {
      const first = await newPage();
      const second = await first.context().newPage();
      const addresses = [`${url}/r?a=1&b=x%26y#top`, `${url}/admin/%2F?q=%2525#/route?x=1`];
      for (const [at, page] of [first, second].entries()) {
        await page.goto(addresses[at], { waitUntil: 'commit' });
        await page.locator('[name=login]').waitFor();
      }
      await typeName(second);
      expect(await arrival(second, addresses[1])).toBe('ann');
      await typeName(first);
      expect(await arrival(first, addresses[0])).toBe('ann');
    });

    it('explains a denial, starts again, and signs out at both ends', async () => {
      const page = await newPage();
      await page.goto(`${url}/r?a=1#top`, { waitUntil: 'commit' });
      await page.getByRole('button', { name: 'Deny' }).click();
      await page.getByText('Access was denied or cancelled at sso').waitFor();
      await page.getByRole('link', { name: 'Start again' }).click();
      await typeName(page);
      expect(await arrival(page, `${url}/r?a=1#top`)).toBe('ann');

      await page.goto(`${url}/oauth/sign_out`);
      await page.getByRole('button', { name: 'Sign out' }).click();
      await page.getByRole('button', { name: 'End session' }).click();
      await page.getByRole('link', { name: 'Sign in again' }).click();
      await page.locator('[name=login]').waitFor();
      expect(page.url()).toMatch(`${oidc.issuer}/interaction/`);
    });
  });
});
