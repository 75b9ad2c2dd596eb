import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { basic, request } from '../../support/client.js';
import { launchPostern } from '../../support/postern.js';
import { freePort } from '../../support/programs.js';
import { bearer, CALLBACK, clientObject, PKCE, sha256, startWorld, VERIFIER } from '../world.js';

let world;

beforeAll(async () => {
  world = await startWorld([
    clientObject('web', { additionalSecrets: ['next+secret'] }),
    clientObject('other'),
    clientObject('guessed', { additionalSecrets: [VERIFIER] }),
    clientObject('native', { secret: undefined }),
  ]);
});

const outcomeOf = (reply) => [reply.status, reply.json().error];

describe('a code', () => {
  it.each([
    ['no challenge', {}, {}],
    ['a plain challenge', { code_challenge: VERIFIER }, { code_verifier: VERIFIER }],
    ['an S256 challenge', PKCE, { code_verifier: VERIFIER }],
    ['the same redirect_uri', { redirect_uri: `${CALLBACK}/x?a=1` }, { redirect_uri: `${CALLBACK}/x?a=1` }],
    ['an additional secret', {}, { client_secret: 'next+secret' }],
  ])('is redeemed with %s', async (_, query, form) => {
    const reply = await world.redeem('web', await world.code('web', query), form);
    expect(reply.headers).toMatchObject({ 'cache-control': expect.stringContaining('no-store'), pragma: 'no-cache' });
    expect(await world.use(reply.json().access_token)).toBe(200);
  });

  it.each([
    ['a wrong verifier', PKCE, { code_verifier: 'w'.repeat(43) }],
    ['the challenge as its verifier', PKCE, { code_verifier: PKCE.code_challenge }],
    ['no verifier', PKCE, {}],
    ['a verifier but no challenge', {}, { code_verifier: VERIFIER }],
    ['another redirect_uri', { redirect_uri: CALLBACK }, { redirect_uri: `${CALLBACK}/x` }],
    ['its redirect_uri left out', { redirect_uri: CALLBACK }, {}],
    ["another client's credentials", {}, { client_id: 'other', client_secret: 'other-secret' }],
    ['a made-up value', {}, { code: 'sha256~made-up' }],
  ])('is refused with %s', async (_, query, form) => {
    expect(outcomeOf(await world.redeem('web', await world.code('web', query), form))).toEqual([400, 'invalid_grant']);
  });

  it('revokes its token when it is replayed, and the audit trail says so', async () => {
    const code = await world.code('web');
    const { access_token } = (await world.redeem('web', code)).json();
    expect(await world.use(access_token)).toBe(200);
    expect(outcomeOf(await world.redeem('web', code))).toEqual([400, 'invalid_grant']);
    expect(await world.use(access_token)).toBe(401);
    const name = `sha256~${sha256(access_token.slice(7))}`;
    const trail = () => world.postern.logs().filter((line) => line.event === 'token' && line.name === name);
    await expect
      .poll(trail)
      .toMatchObject([
        { reason: 'issued for a code', user: 'alice', client: 'web' },
        { reason: expect.stringContaining('replayed') },
      ]);
  });

  it('is spent once when two processes race for it', async () => {
    const args = ['--config', 'postern.yaml', '--http-address', `127.0.0.1:${await freePort()}`];
    const replica = await launchPostern(args, { cwd: world.postern.folder });
    const code = await world.code('web');
    const form = { grant_type: 'authorization_code', code, client_id: 'web', client_secret: 'web-secret' };
    const replies = await Promise.all(
      Array.from({ length: 20 }, (_, at) => request(`${at % 2 ? world.url : replica.url}/oauth/token`, { form })),
    );
    expect(replies.map(({ status }) => status).sort()).toEqual([200, ...Array(19).fill(400)]);
    // The replica has stored its own address as that of the built-in clients.
    expect(await world.use(await world.token())).toBe(200);
    await replica.stop();
  });

  it('dies with the session that gave it', async () => {
    const bob = await world.signedIn('bob');
    const code = await world.code('web', {}, bob);
    await bob.submit(await bob.open(`${world.url}/oauth/sign_out`));
    expect(outcomeOf(await world.redeem('web', code))).toEqual([400, 'invalid_grant']);
  });

  it('is no bearer token, and neither it nor its token is stored or logged', async () => {
    const code = await world.code('web', { code_challenge: VERIFIER });
    expect(await world.use(code)).toBe(401);
    const { access_token } = (await world.redeem('web', code, { code_verifier: VERIFIER })).json();
    const folder = join(world.postern.folder, 'data');
    const kept =
      readdirSync(folder)
        .map((file) => readFileSync(join(folder, file), 'latin1'))
        .join() + world.postern.output();
    expect(kept).toContain(sha256(access_token.slice(7)));
    for (const secret of [code.slice(7), access_token.slice(7), VERIFIER]) expect(kept).not.toContain(secret);
  });
});

describe('the token endpoint', () => {
  it.each([
    ['a wrong secret', { client_secret: 'wrong' }, 401, 'invalid_client'],
    ['an empty secret', { client_secret: '' }, 401, 'invalid_client'],
    ['an unknown client', { client_id: 'nobody' }, 401, 'invalid_client'],
    ['a secret from a client that has none', { client_id: 'native' }, 401, 'invalid_client'],
    [
      'the browser client without its secret',
      { client_id: 'openshift-browser-client', client_secret: '' },
      401,
      'invalid_client',
    ],
    ['another grant', { grant_type: 'password' }, 400, 'unsupported_grant_type'],
    ['no grant', { grant_type: '' }, 400, 'invalid_request'],
    ['no code', { code: '' }, 400, 'invalid_request'],
  ])('refuses %s', async (_, form, status, error) => {
    expect(outcomeOf(await world.redeem('web', 'sha256~any', form))).toEqual([status, error]);
  });

  it('takes a Basic secret that was not form-encoded, and challenges a wrong one', async () => {
    const form = { grant_type: 'authorization_code', code: await world.code('web') };
    const post = (secret, more) =>
      request(`${world.url}/oauth/token`, { form: { ...form, ...more }, headers: basic('web', secret) });
    expect((await post('wrong')).headers['www-authenticate']).toMatch(/^Basic /);
    expect(outcomeOf(await post('web-secret', { client_id: 'other' }))).toEqual([400, 'invalid_request']);
    expect((await post('next+secret')).status).toBe(200);
  });

  it('takes nothing from the query', async () => {
    const query = `grant_type=authorization_code&client_id=web&client_secret=web-secret&code=${await world.code('web')}`;
    expect(outcomeOf(await request(`${world.url}/oauth/token?${query}`))).toEqual([400, 'invalid_request']);
  });
});

describe('revocation', () => {
  it("is refused for another client's token, and succeeds for an unknown one", async () => {
    const token = await world.token('web');
    expect(outcomeOf(await world.post('/oauth/revoke', 'other', { token }))).toEqual([400, 'unauthorized_client']);
    expect((await world.post('/oauth/revoke', 'web', { token, client_secret: '' })).status).toBe(401);
    expect(await world.use(token)).toBe(200);
    expect((await world.post('/oauth/revoke', 'web', { token: 'unknown' })).status).toBe(200);
  });
});

describe('what a token is', () => {
  it('is told to any client with a secret, and to no other', async () => {
    const token = await world.token('web');
    expect((await world.post('/oauth/introspect', 'other', { token })).json()).toMatchObject({
      active: true,
      client_id: 'web',
    });
    const asPublic = await world.post('/oauth/introspect', 'native', { token, client_secret: '' });
    expect(outcomeOf(asPublic)).toEqual([401, 'invalid_client']);
  });

  it('is told to its holder', async () => {
    const token = await world.token('web', { scope: 'user:info' });
    const about = (await request(`${world.url}/oauth/info`, bearer(token))).json();
    expect(about).toMatchObject({ client_id: 'web', access_token: token, token_type: 'Bearer', scope: 'user:info' });
    expect(about.expires_in).toBeGreaterThan(86_000);
    expect((await request(`${world.url}/oauth/info?code=${token}`)).status).toBe(200);
    expect(outcomeOf(await request(`${world.url}/oauth/info`, bearer(`${token}x`)))).toEqual([400, 'invalid_request']);
  });
});

describe('wrong client secrets', () => {
  it('are throttled even in parallel, but hold up neither a long secret nor another client', async () => {
    const ask = (client, form) => world.post('/oauth/introspect', client, { token: 'x', ...form });
    const guesses = await Promise.all(Array.from({ length: 22 }, (_, at) => ask('guessed', { client_secret: at })));
    expect(guesses.map(({ status }) => status).sort()).toEqual([...Array(20).fill(401), 429, 429]);
    const right = await ask('guessed');
    expect([...outcomeOf(right), right.headers['retry-after']]).toEqual([429, 'temporarily_unavailable', '60']);
    const spared = [await ask('guessed', { client_secret: VERIFIER }), await ask('other')];
    expect(spared.map(({ status }) => status)).toEqual([200, 200]);
  });
});
