import { beforeAll, describe, expect, it } from 'vitest';
import { basic, NAVIGATION, request, Visitor } from '../../support/client.js';
import { answerOf, CALLBACK, clientObject, PKCE, startWorld } from '../world.js';

const CHALLENGING = { client_id: 'openshift-challenging-client', response_type: 'token' };
const WEB = { client_id: 'web', response_type: 'code', state: 'a b&c' };

let world;
let alice;

beforeAll(async () => {
  world = await startWorld([
    clientObject('web'),
    clientObject('native', { secret: undefined }),
    clientObject('two', { redirectURIs: [CALLBACK, 'https://other.example.test/'] }),
    clientObject('nowhere', { redirectURIs: [] }),
    clientObject('narrow', { scopeRestrictions: [{ literals: ['user:info'] }] }),
    clientObject('asks', { grantMethod: 'prompt' }),
    clientObject('asks-too', { grantMethod: 'prompt', respondWithChallenges: true }),
  ]);
  alice = await world.signedIn('alice');
});

describe('a client that takes challenges', () => {
  const ask = (headers) => request(world.authorizeUrl(CHALLENGING), { headers });

  it('gets its token in the fragment, and no session', async () => {
    const { status, headers } = await ask(basic('alice'));
    expect(status).toBe(302);
    expect(headers.location.replace(/~[\w-]{43}/, '~T')).toBe(
      `${world.url}/oauth/token/implicit#access_token=sha256~T&expires_in=86400&scope=user%3Afull&token_type=Bearer`,
    );
    expect(headers['set-cookie']).toBeUndefined();
    expect(headers['cache-control']).toContain('no-store');
    expect((await request(headers.location.split('#')[0])).status).toBe(200);
  });

  it.each([
    ['no password', { 'x-csrf-token': '1' }],
    ['a wrong password', basic('bob', 'wrong')],
    ['malformed credentials', { 'x-csrf-token': '1', authorization: 'Basic !' }],
  ])('is challenged for %s', async (_, sent) => {
    const { status, headers } = await ask(sent);
    expect([status, headers['www-authenticate']]).toEqual([401, 'Basic realm="openshift"']);
  });

  it.each([{}, { 'x-csrf-token': '' }])('is not challenged without an X-CSRF-Token, and is told why', async (sent) => {
    const { status, headers, text } = await ask(sent);
    expect([status, headers['www-authenticate']]).toEqual([401, undefined]);
    expect(headers.warning).toBe(`199 Origin "${text.trim()}"`);
    expect(text).toContain('X-CSRF-Token');
  });

  it('is taken for the user whose password it sends, whatever its cookie says', async () => {
    const { access_token } = answerOf(await ask({ ...basic('bob'), cookie: alice.cookie }));
    expect((await world.post('/oauth/introspect', 'web', { token: access_token })).json().username).toBe('bob');
  });

  it('cannot trade a token for another', async () => {
    expect((await ask({ authorization: `Bearer ${await world.token()}` })).status).toBe(401);
  });
});

describe('a browser', () => {
  it('signs in once, for the client and for the proxy', async () => {
    const visitor = new Visitor();
    const back = await visitor.signIn(world.authorizeUrl(WEB), 'bob');
    expect(answerOf(back)).toEqual({ code: expect.stringMatching(/^sha256~[\w-]{43}$/), state: 'a b&c' });
    expect((await visitor.fetch(world.url)).json().headers['x-forwarded-user']).toBe('bob');
  });

  it("keeps the client's own query, but for what would pass as the answer", async () => {
    const { headers } = await world.authorize({ ...WEB, redirect_uri: `${CALLBACK}/x?a=%20;b&%63ode=planted` }, alice);
    expect(headers.location).toMatch(/\/cb\/x\?a=%20;b&code=sha256~[\w-]+&state=a%20b%26c$/);
  });

  it("does not lend its session to a page's script", async () => {
    const reply = await alice.fetch(world.authorizeUrl(WEB), { headers: { 'sec-fetch-dest': 'empty' } });
    expect([reply.status, reply.headers.location]).toEqual([403, undefined]);
  });
});

describe('a request whose recipient is in doubt', () => {
  it.each([
    ['no client', { client_id: '' }, 'invalid_request'],
    ['an unknown client', { client_id: 'constructor' }, 'unauthorized_client'],
    ['an unknown service account', { client_id: 'system:serviceaccount:a:b' }, 'unauthorized_client'],
    ['a client with no redirect URI', { client_id: 'nowhere' }, 'unauthorized_client'],
    ['a choice of redirect URIs', { client_id: 'two' }, 'invalid_request'],
    ['a foreign redirect URI', { redirect_uri: 'https://other.example.test/', scope: 'bad' }, 'invalid_request'],
  ])('is not redirected: %s', async (_, query, error) => {
    const reply = await world.authorize({ ...WEB, ...query });
    expect([reply.status, reply.headers.location, reply.json().error]).toEqual([400, undefined, error]);
  });

  it('is not redirected when it names two addresses', async () => {
    const reply = await alice.fetch(`${world.authorizeUrl({ ...WEB, redirect_uri: CALLBACK })}&redirect_uri=x`);
    expect([reply.status, reply.json().error]).toEqual([400, 'invalid_request']);
  });

  it('is explained on a page, to a browser', async () => {
    const page = await request(world.authorizeUrl({ ...WEB, client_id: 'nobody' }), { headers: NAVIGATION });
    expect([page.status, page.headers['content-type']]).toEqual([400, 'text/html; charset=utf-8']);
    expect(page.text).toContain('Check the client_id');
  });

  it("cannot send the console's tokens to the app", async () => {
    const query = { client_id: 'openshift-web-console', response_type: 'token' };
    expect((await world.authorize({ ...query, redirect_uri: `${world.url}/console` }, alice)).status).toBe(400);
    expect((await world.authorize(query, alice)).headers.location).toContain(
      `${world.url}/oauth/account#access_token=`,
    );
  });
});

describe('any other fault', () => {
  it.each([
    [{ response_type: '' }, 'invalid_request'],
    [{ response_type: 'id_token' }, 'unsupported_response_type'],
    [{ client_id: 'native' }, 'invalid_request'],
    [{ ...PKCE, code_challenge_method: 'MD5' }, 'invalid_request'],
    [{ code_challenge: 'short' }, 'invalid_request'],
    [{ code_challenge_method: 'S256' }, 'invalid_request'],
    [{ scope: 'user:info "é"' }, 'invalid_scope'],
    [{ client_id: 'narrow' }, 'access_denied'],
  ])('goes to the client with its state: %j', async (query, error) => {
    const reply = await world.authorize({ ...WEB, ...query }, alice);
    expect(reply.headers.location).toContain(`${CALLBACK}?error=`);
    expect(answerOf(reply)).toEqual({
      error,
      error_description: expect.stringMatching(/^[ !#-[\]-~]+$/),
      state: 'a b&c',
    });
  });

  it('is in both the query and the fragment, for the implicit grant', async () => {
    const { search, hash } = new URL((await world.authorize({ ...CHALLENGING, scope: 'bad' })).headers.location);
    expect(search).toContain('?error=invalid_scope');
    expect(hash.slice(1)).toBe(search.slice(1));
  });
});

describe('consent', () => {
  const ASKS = { ...WEB, client_id: 'asks', scope: 'user:info user:check-access' };
  const open = (visitor, query) => visitor.open(world.authorizeUrl({ ...ASKS, ...query }));

  it('is remembered for the scopes that were ticked, and asked again for more', async () => {
    const approved = await alice.submit(await open(alice), { approve: '1', scope: 'user:info' });
    const { access_token, scope } = (await world.redeem('asks', answerOf(approved).code)).json();
    expect(scope).toBe('user:info');
    expect(answerOf(await open(alice, { scope: 'user:info', approval_prompt: 'force' })).code).toBeDefined();

    await alice.submit(await open(alice, { scope: 'user:check-access' }), { approve: '1' });
    expect(answerOf(await open(alice)).code).toBeDefined();
    expect(await world.use(access_token, '/public/')).toBe(200);
  });

  it.each([
    ['denies', { deny: '1' }],
    ['ticks only what was not asked for', { approve: '1', scope: 'user:full' }],
  ])('is not given by a user who %s', async (_, values) => {
    const bob = await world.signedIn('bob');
    expect(answerOf(await bob.submit(await open(bob), values))).toMatchObject({
      error: 'access_denied',
      state: 'a b&c',
    });
    expect((await open(bob)).text).toContain('Authorize access');
  });

  it('takes no form that was made for another session', async () => {
    const visitor = await world.signedIn('carol');
    const page = await open(visitor);
    await visitor.signIn(`${world.url}/oauth/sign_in`, 'bob');
    expect((await visitor.submit(page, { approve: '1' })).status).toBe(403);
  });

  it('can follow a challenge, in a client that keeps cookies', async () => {
    const visitor = new Visitor();
    const url = world.authorizeUrl({ client_id: 'asks-too', response_type: 'token' });
    const approved = await visitor.submit(await visitor.open(url, { headers: basic('carol') }), { approve: '1' });
    expect(await world.use(answerOf(approved).access_token)).toBe(200);
    expect(await world.use(await world.token('asks-too', {}, 'carol'))).toBe(200);
  });
});
