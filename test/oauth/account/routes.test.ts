import { beforeAll, describe, expect, it } from 'vitest';
import { basic, formsOf, Visitor } from '../../support/client.js';
import { groupObject } from '../../support/postern.js';
import { answerOf, clientObject, sha256, startWorld } from '../world.js';

let world;
let alice;

beforeAll(async () => {
  world = await startWorld([clientObject('asks', { grantMethod: 'prompt' }), groupObject('<b>ops', ['alice'])]);
  alice = await world.signedIn('alice');
});

const account = (visitor) => visitor.open(`${world.url}/oauth/account`);
const tokenOn = (page) => /id="token">(sha256~[\w-]{43})</.exec(page.text)?.[1];
const nameOf = (token) => `sha256~${sha256(token.slice(7))}`;

describe('the token request page', () => {
  const requestPage = (visitor, options) => visitor.open(`${world.url}/oauth/token/request`, options);

  it('shows a token once, and a reload leaves it alive', async () => {
    const page = await requestPage(alice);
    const shown = await alice.submit(page);
    expect(shown.text).toContain(`oc login --token=${tokenOn(shown)} --server=`);
    const again = await alice.submit(page);
    expect([again.status, tokenOn(again)]).toEqual([400, undefined]);
    expect(await world.use(tokenOn(shown))).toBe(200);
  });

  it('shows it only to the browser that asked, and only for its own form', async () => {
    const page = await requestPage(alice);
    expect((await (await world.signedIn('bob')).open(page.url)).status).toBe(400);
    expect((await alice.submit(page, { csrf: 'forged' })).status).toBe(400);
    expect(tokenOn(await alice.submit(page))).toBeDefined();
  });

  it("does not redeem another client's code", async () => {
    const query = { code_challenge: 'c'.repeat(43), redirect_uri: 'http://127.0.0.1/callback' };
    const code = await world.code('openshift-cli-client', query, alice);
    expect((await alice.open(`${world.url}/oauth/token/display?code=${code}`)).status).toBe(400);
  });

  it('serves someone who came with a password and has no session', async () => {
    const visitor = new Visitor({ headers: basic('carol') });
    expect(await world.use(tokenOn(await visitor.submit(await requestPage(visitor))))).toBe(200);
  });
});

describe('the account page', () => {
  const create = async (values) => alice.submit(await account(alice), values, 'Create token');

  it('says who I am, as text', async () => {
    const { text, headers } = await account(alice);
    expect(text).toContain('<strong>alice</strong>');
    expect(text).toContain('<li>&lt;b&gt;ops</li>');
    expect(headers['cross-origin-opener-policy']).toBe('same-origin');
  });

  it('opens to no token, and to no script', async () => {
    const holder = new Visitor({ headers: { authorization: `Bearer ${await world.token()}` } });
    expect((await account(holder)).url).toContain('/oauth/sign_in');
    expect((await alice.fetch(`${world.url}/oauth/account`, { headers: { 'sec-fetch-dest': 'empty' } })).status).toBe(
      403,
    );
  });

  it('makes a token with the chosen scopes and lifetime, and never shows it again', async () => {
    const token = tokenOn(await create({ scope: 'user:info', roles: ' role:view:a  role:edit:b', lifetime: '3600' }));
    const about = (await world.post('/oauth/introspect', 'asks', { token })).json();
    expect([about.scope, about.exp - about.iat]).toEqual(['user:info role:view:a role:edit:b', 3600]);
    expect((await account(alice)).text).not.toContain(token);
  });

  it.each([
    [{}, 'at least one scope'],
    [{ roles: 'view' }, 'is not a scope'],
    ...['86401', '0', '-1', 'soon'].map((lifetime) => [{ scope: 'user:full', lifetime }, 'lifetimes in the list']),
  ])('makes no token from %j, and says why', async (values, problem) => {
    const page = await create(values);
    expect([page.status, tokenOn(page)]).toEqual([400, undefined]);
    expect(page.text).toContain(problem);
  });

  it('acts on no forged form', async () => {
    expect((await create({ scope: 'user:full', csrf: 'forged' })).status).toBe(403);
  });

  it('revokes one token, or all', async () => {
    const tokens = [await world.token(), await world.token(), await world.token()];
    const statuses = () => Promise.all(tokens.map((token) => world.use(token)));
    expect(await statuses()).toEqual([200, 200, 200]);
    await alice.submit(await account(alice), {}, nameOf(tokens[0]));
    expect(await statuses()).toEqual([401, 200, 200]);
    await alice.submit(await account(alice), {}, 'Revoke all');
    expect(await statuses()).toEqual([401, 401, 401]);
  });

  it("neither lists nor revokes another user's token", async () => {
    const token = await world.token(undefined, {}, 'bob');
    const page = await account(alice);
    expect(page.text).not.toContain(nameOf(token));
    const form = [formsOf(page).at(-1).fields[0], ['token', nameOf(token)]];
    expect((await alice.fetch(`${world.url}/oauth/account/revoke`, { form })).status).toBe(303);
    expect(await world.use(token)).toBe(200);
  });

  it('ends my session in another browser', async () => {
    const elsewhere = await world.signedIn('alice');
    expect((await elsewhere.fetch(world.url)).status).toBe(200);
    await alice.submit(await account(alice), {}, 'name="session"');
    expect([(await elsewhere.fetch(world.url)).status, (await alice.fetch(world.url)).status]).toEqual([401, 200]);
  });

  it('revokes an approval, with its tokens and its codes', async () => {
    const url = world.authorizeUrl({ client_id: 'asks', response_type: 'token' });
    const { access_token } = answerOf(await alice.submit(await alice.open(url), { approve: '1' }));
    const code = await world.code('asks', {}, alice);
    expect(await world.use(access_token)).toBe(200);
    await alice.submit(await account(alice), {}, 'name="approval"');
    expect(await world.use(access_token)).toBe(401);
    await alice.submit(await alice.open(url), { approve: '1' });
    expect((await world.redeem('asks', code)).json().error_description).toContain('approval was revoked');
  });
});
