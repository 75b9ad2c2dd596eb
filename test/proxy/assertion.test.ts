import { createLocalJWKSet, createRemoteJWKSet, decodeJwt, jwtVerify } from 'jose';
import { afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { Sealer } from '../../src/keys/sealer.js';
import { SigningKeys } from '../../src/keys/signing-keys.js';
import { assertionHeader } from '../../src/proxy/assertion.js';
import { openStore } from '../../src/store/open.js';
import { bindingObject } from '../rbac/objects.js';
import { startApp } from '../support/app.js';
import { basic, request } from '../support/client.js';
import { groupObject, startPostern } from '../support/postern.js';
import { atEnd, folderWith } from '../support/programs.js';

const HOUR = 3_600_000;

describe('X-Postern-Assertion', () => {
  let app;
  let postern;
  const assertionAt = async (path, headers = basic('alice')) =>
    (await request(postern.url + path, { headers })).json().headers['x-postern-assertion'];
  const verify = (jwt, audience) =>
    jwtVerify(jwt, createRemoteJWKSet(new URL(`${postern.url}/oauth/jwks`)), {
      issuer: postern.url,
      audience,
      algorithms: ['ES256'],
    });

  beforeAll(async () => {
    app = await startApp();
    const upstreams = [
      { url: app.url, assertion: true, rules: [{ allow: 'anyone' }] },
      { url: app.url, path: '/shop', assertion: { audience: 'shop' }, passGroups: ['shop-*'] },
      { url: app.url, path: '/plain' },
    ];
    const objects = [
      groupObject('ops', ['alice', 'carol']),
      groupObject('shop-staff', ['alice']),
      bindingObject('cluster-admin', 'User carol'),
    ];
    postern = await startPostern({ upstreams }, { objects });
  });

  it('tells an app who is calling, and is verified by the published keys', async () => {
    const { payload } = await verify(await assertionAt('/'), app.url);
    expect(payload).toMatchObject({ sub: 'alice', groups: ['ops', 'shop-staff', 'system:authenticated'] });
    expect(payload.exp - payload.iat).toBe(120);
    expect(decodeJwt(await assertionAt('/', basic('bob'))).sub).toBe('bob');
  });

  it('is bound to its upstream, and holds only the groups that it is passed', async () => {
    const jwt = await assertionAt('/shop');
    expect((await verify(jwt, 'shop')).payload.groups).toEqual(['shop-staff']);
    await expect(verify(jwt, app.url)).rejects.toThrow('"aud"');
  });

  it('describes the impersonated user alone, and is not mixed up with that of the caller', async () => {
    const as = async (headers) =>
      (await verify(await assertionAt('/', { ...basic('carol'), ...headers }), app.url)).payload;
    expect(await as({ 'impersonate-user': 'bob' })).toMatchObject({
      sub: 'bob',
      groups: ['system:authenticated'],
    });
    const regrouped = await as({ 'impersonate-user': 'bob', 'impersonate-group': 'buyers' });
    expect(regrouped.groups).toEqual(['buyers', 'system:authenticated']);
    expect(await as({})).toMatchObject({ sub: 'carol', groups: ['ops', 'system:authenticated'] });
  });

  it('is never taken from a client, nor sent unasked or for an anonymous caller', async () => {
    const forged = { 'x-postern-assertion': await assertionAt('/') };
    expect(await assertionAt('/', forged)).toBeUndefined();
    expect(await assertionAt('/plain', { ...forged, ...basic('alice') })).toBeUndefined();
  });

  it('is no credential at Postern', async () => {
    const headers = { authorization: `Bearer ${await assertionAt('/')}` };
    expect((await request(`${postern.url}/plain`, { headers })).status).toBe(401);
  });

  it('is signed by a key that outlives a restart', async () => {
    const keys = (await request(`${postern.url}/oauth/jwks`)).json();
    await postern.restart();
    expect((await jwtVerify(await assertionAt('/'), createLocalJWKSet(keys))).payload.sub).toBe('alice');
    expect(keys.keys.filter((key) => 'd' in key)).toEqual([]);
  });
});

describe('signing', () => {
  const upstream = { assertion: true, url: { origin: 'http://localhost', socketPath: '/run/app.sock' } };
  const alice = { name: 'alice', groups: [] };
  async function newStore() {
    const store = await openStore(folderWith());
    atEnd(() => store.close());
    vi.setSystemTime('2030-01-01T12:00:00Z');
    return store;
  }
  const keysOf = (store, secret = 'one') => new SigningKeys(store, new Sealer([secret]));
  const published = async (keys) => (await keys.keySet()).keys.map(({ kid }) => kid);
  afterEach(() => vi.useRealTimers());

  it('happens once a minute for a caller, and is not waited for in between', async () => {
    const headerOf = assertionHeader(upstream, keysOf(await newStore()), 'https://postern.test');
    const [first, parallel] = await Promise.all([headerOf(alice), headerOf(alice)]);
    expect([parallel, headerOf({ ...alice })]).toEqual([first, first]);
    vi.setSystemTime(Date.now() + 60_000);
    expect(decodeJwt((await headerOf(alice))[1]).iat).toBe(decodeJwt(first[1]).iat + 60);
  });

  it("names a socket as the audience, and a scoped token's scopes", async () => {
    const headerOf = assertionHeader(upstream, keysOf(await newStore()), 'https://postern.test');
    const [, jwt] = await headerOf({ ...alice, scopes: ['user:info', 'user:check-access'] });
    expect(decodeJwt(jwt)).toMatchObject({ aud: 'unix:/run/app.sock', scope: 'user:info user:check-access' });
  });

  it('is tried again after the store has failed', async () => {
    const store = await newStore();
    vi.spyOn(store, 'list').mockRejectedValueOnce(new Error('down'));
    const headerOf = assertionHeader(upstream, keysOf(store), 'https://postern.test');
    await expect(headerOf(alice)).rejects.toThrow('down');
    expect(await headerOf(alice)).toHaveLength(2);
  });

  it('changes keys each day, publishing each before its day and for an hour after', async () => {
    const keys = keysOf(await newStore());
    const [first, early] = [(await keys.current()).kid, await published(keys)];
    vi.setSystemTime(Date.now() + 12.5 * HOUR);
    const second = (await keys.current()).kid;
    expect(early.sort()).toEqual([first, second].sort());
    expect(await published(keys)).toContain(first);
    vi.setSystemTime(Date.now() + HOUR);
    expect(await published(keys)).not.toContain(first);
  });

  it('shares a key between replicas, and makes another when the cookie secret is lost', async () => {
    const store = await newStore();
    const { kid } = await keysOf(store).current();
    expect((await keysOf(store).current()).kid).toBe(kid);
    const other = await keysOf(store, 'two').current();
    expect(other.kid).not.toBe(kid);
    expect(await published(keysOf(store))).toEqual(expect.arrayContaining([kid, other.kid]));
  });
});
