import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { answerOf } from '../oauth/world.js';
import { bearer } from '../rbac/objects.js';
import { apiClient, credentialsIn } from '../support/api.js';
import { startApp } from '../support/app.js';
import { NAVIGATION, request } from '../support/client.js';
import { CLIENT, startOidc } from '../support/oidc.js';
import { newSession, statusOf } from '../support/operations.js';
import { htpasswd, LOCAL_PROVIDER, launchPostern, manifest, runPostern } from '../support/postern.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { describeWith, folderWith, freePort, run } from '../support/programs.js';
import { authorizeUrl, MANIFESTS, populate, redeem, storedObjects } from './populate.js';
import { buildRelease, describeWithRelease } from './release.js';

const CONFIG = ['--config', 'postern.yaml'];
const RULES = [
  { path: '/staff', allow: { groups: ['staff'] } },
  { path: '/shop', allow: { review: { namespace: 'shop', resource: 'services', verb: 'get' } } },
  { allow: 'authenticated' },
];
let release;

/** Runs the release on a new store, fills the store, takes a backup, and stops the release. */
async function writeWithRelease(store) {
  const listen = { http: `127.0.0.1:${await freePort()}`, api: `127.0.0.1:${await freePort()}` };
  const [app, oidc] = await Promise.all([startApp(), startOidc({ postern: `http://${listen.http}` })]);
  const claims = { preferredUsername: ['preferred_username'], email: ['email'] };
  const openID = { ...CLIENT, issuer: oidc.issuer, extraScopes: ['profile'], claims };
  const config = {
    listen,
    store,
    manifests: ['policy.yaml'],
    identityProviders: [LOCAL_PROVIDER, { name: 'sso', type: 'OpenID', openID }],
    upstreams: [{ url: app.url, assertion: true }],
  };
  const cwd = folderWith({
    'postern.yaml': stringify(config),
    'users.htpasswd': htpasswd('alice', 'bob', 'carol'),
    'policy.yaml': manifest(MANIFESTS),
  });
  const command = (...args) => run(process.execPath, [release, ...args, ...CONFIG], { cwd });

  const postern = await launchPostern(CONFIG, { cwd, main: release });
  const admin = apiClient(
    `https://${listen.api}`,
    credentialsIn((await command('certificate', 'system:admin')).stdout),
  );
  const issued = await populate(postern, admin, oidc);
  const objects = await storedObjects(admin);
  expect(await command('export', '--file', 'backup.jsonl')).toMatchObject({ code: 0 });
  await postern.stop('SIGINT');
  return { cwd, config, oidc, admin, objects, ...issued };
}

/** @param prepare Returns what the release has written, and the store that this build is to open. */
function itKeepsEverything(prepare) {
  let old;
  let postern;
  const userWith = async (headers) => {
    const reply = await request(postern.url, { headers });
    return reply.status === 200 ? reply.json().headers['x-forwarded-user'] : reply.status;
  };

  beforeAll(async () => {
    old = await prepare();
    const upstreams = [{ ...old.config.upstreams[0], rules: RULES }];
    // With so short an interval, the provider is asked about its user with the refresh token that the release sealed.
    const config = {
      ...old.config,
      upstreams,
      store: old.store ?? old.config.store,
      session: { recheckInterval: '1s' },
    };
    writeFileSync(join(old.cwd, 'postern.yaml'), stringify(config));
    postern = await launchPostern(CONFIG, { cwd: old.cwd });
  });

  it("serves every object as it was, to a client certificate from the release's CA", async () => {
    const now = await storedObjects(old.admin);
    expect(Object.keys(old.objects).length).toBeGreaterThan(25);
    expect(now).toMatchObject(old.objects);
  });

  it('takes its cookies', async () => {
    for (const [name, cookie] of Object.entries(old.cookies)) expect(await userWith({ cookie })).toBe(name);
  });

  it('takes its tokens, of users and of service accounts', async () => {
    for (const [name, token] of old.tokens) expect(await userWith(bearer(token))).toBe(name);
  });

  it('refuses what it had ended', async () => {
    const { cookie, token } = old.ended;
    expect([await userWith({ cookie }), await userWith(bearer(token))]).toEqual([401, 401]);
  });

  it("checks a provider's user again with the stored refresh token", async () => {
    old.oidc.accounts.u1.email = 'dora@example.com';
    old.oidc.accounts.u1.email_verified = true;
    const email = async () =>
      (await request(postern.url, { headers: { cookie: old.cookies.dora } })).json().headers['x-forwarded-email'];
    await expect.poll(email).toBe('dora@example.com');
  });

  it('grants by its groups and bindings, to the same user at a new sign-in', async () => {
    const [alice, carol] = [await newSession(postern, 'alice'), { cookie: old.cookies.carol }];
    for (const path of ['/staff', '/shop']) {
      expect([await statusOf(postern, path, alice), await statusOf(postern, path, carol)]).toEqual([200, 403]);
    }
  });

  it('redeems its code, and remembers its consent', async () => {
    const headers = { ...NAVIGATION, cookie: old.cookies.alice };
    const { code } = answerOf(await request(authorizeUrl(postern, 'wiki'), { headers }));
    for (const each of [old.unspentCode, code]) {
      expect(await userWith(bearer(await redeem(postern, 'wiki', each)))).toBe('alice');
    }
  });

  it('publishes the key with which it signed an assertion', async () => {
    const keys = createLocalJWKSet((await request(`${postern.url}/oauth/jwks`)).json());
    const currentDate = new Date(decodeJwt(old.assertion).iat * 1000);
    expect((await jwtVerify(old.assertion, keys, { currentDate })).payload.sub).toBe('alice');
  });
}

describeWithRelease('after an upgrade from the first release', () => {
  beforeAll(() => {
    release = buildRelease();
  }, 300_000);

  describe('its SQLite store', () => {
    itKeepsEverything(async () => {
      const old = await writeWithRelease('data');
      // The release leaves its data in the write-ahead log.
      expect(statSync(join(old.cwd, 'data/postern.db-wal')).size).toBeGreaterThan(0);
      return old;
    });
  });

  describeWith(POSTGRES, 'its PostgreSQL store', () => {
    itKeepsEverything(async () => writeWithRelease(await (await startPostgres()).newDatabase()));
  });

  describe('a store that is imported from its backup', () => {
    itKeepsEverything(async () => {
      const old = await writeWithRelease('data');
      const imported = await runPostern(['import', '--store', 'restored', '--file', 'backup.jsonl'], { cwd: old.cwd });
      expect(imported).toMatchObject({ code: 0 });
      return { ...old, store: 'restored' };
    });
  });
});
