// biome-ignore-all lint/suspicious/noTemplateCurlyInString: These texts are what a template leaves behind.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { placeholderIn, standsForSecret } from '../../src/settings/placeholders.js';
import { startApp } from '../support/app.js';
import { Visitor } from '../support/client.js';
import { tryConfig, tryLoading, trySidecar } from '../support/loading.js';
import { manifest, runPostern, startPostern } from '../support/postern.js';
import '../support/seed.js';

const withKey = (key) => ({ session: { cookieSecrets: [key] } });
const NOT_EXPANDED = 'holds a variable or template, which Postern does not expand';

describe('a secret that was left as a placeholder', () => {
  it.each([
    ...['${VAR}', ' ${VAR}\n', '$VAR', '$(VAR)', '${VAR:-hunter2}', '${VAR?hunter2}', '$${VAR}', '${env:VAR}'],
    ...['%VAR%', '$env:VAR', '{env.VAR}', '{$VAR}', '{env: VAR}', 'env:VAR', '#{VAR}#', '%(VAR)s', '__VAR__'],
    ...['@@VAR@@', '@VAR@', 'env://VAR'],
  ])('is refused, with the reference to write: %j', async (text) => {
    const { faults } = await tryConfig(withKey(text), { env: { VAR: 'hunter2' } });
    expect(faults).toMatch(/postern.yaml:3: session.cookieSecrets\[0\]: .* write \{env: VAR\}/);
    expect(faults).not.toContain('hunter2');
  });

  it.each([
    ...['{{ .Values.hunter2 }}', '${{ secrets.HUNTER2 }}', "<%= ENV['HUNTER2'] %>", '$(cat hunter2)', '$HUNTER2'],
    ...['hunter2-${SUFFIX}', '${HUNTER2}${OTHER}', 'hunter2{{ x }}', '%HUNTER2%', '${app.hunter2}', '{file: hunter2}'],
  ])('is refused without being quoted, where it could be a real one: %j', async (text) => {
    const { faults } = await tryConfig(withKey(text));
    expect(faults).toContain('write {env: NAME}');
    expect(faults).not.toMatch(/hunter2/i);
  });

  it.each([
    ...['hunter2-$COOKIE_SECRET', '$COOKIE_SECRET.hunter2', 'hunter2-$SECRET', '@@hunter2@@', '<hunter-two>'],
    ...['env://HUNTER2', 'env:HUNTER2', 'env:hunter2', 'file:/run/secrets/hunter2', 'file:///hunter2'],
    ...['vault:secret/data/hunter2#key', 'op://hunter2/item/field', 'ref+vault://hunter2#/key'],
  ])('is refused in the config, a flag and a manifest, and is never quoted: %s', async (text) => {
    const client = { apiVersion: 'oauth.openshift.io/v1', kind: 'OAuthClient', metadata: { name: 'a' }, secret: text };
    const loads = [
      await tryConfig(withKey(text)),
      await trySidecar([`--client-secret=${text}`]),
      await tryConfig({ manifests: ['a.yaml'] }, { files: { 'a.yaml': manifest([client]) } }),
    ];
    for (const { faults } of loads) {
      expect(faults).toMatch(/which Postern does not (expand|follow)/);
      expect(faults).not.toMatch(/hunter/i);
    }
    const inFile = await tryConfig(withKey({ file: 'key' }), { files: { key: text } });
    expect(inFile.config.session.cookieSecrets).toEqual([text]);
  });

  const ldap = { url: 'ldaps://ldap.test/dc=test', bindDN: 'cn=reader', bindPassword: '${VAR}' };
  const github = { clientID: 'app', clientSecret: '${VAR}', organizations: ['acme'] };
  it.each([
    ['ldap.bindPassword', { identityProviders: [{ name: 'a', type: 'LDAP', ldap }] }],
    ['github.clientSecret', { identityProviders: [{ name: 'a', type: 'GitHub', github }] }],
    ['kubernetes.token', { upstreams: [{ url: 'https://127.0.0.1:1', kubernetes: { token: '${VAR}' } }] }],
    ['tls.clientCA', { tls: { clientCA: '${VAR}' } }],
    ['cookieSecrets[0]', withKey({ env: '${VAR}' })],
  ])('is refused in %s', async (setting, config) => {
    const { faults } = await tryConfig(config);
    expect(faults.split('\n').find((fault) => fault.includes(setting))).toContain('{env: VAR}');
  });

  it.each([
    ['bare, between brackets', 'session:\n  cookieSecrets: [${VAR}]', '{env: VAR}'],
    ['behind a tag', 'session:\n  cookieSecrets: [!env VAR]', 'postern.yaml:2: Postern does not act on YAML tags'],
  ])('is refused when it is %s', async (_, text, advice) => {
    expect((await tryConfig(text)).faults).toContain(advice);
  });

  it('is refused in a flag and in its variable, once', async () => {
    const flag = await tryLoading(['--cookie-secret=$(KEY)']);
    expect(flag.faults).toMatch(/^--cookie-secret: .*POSTERN_COOKIE_SECRET.*--cookie-secret-file$/);
    const variable = await tryLoading([], { env: { POSTERN_COOKIE_SECRET: '${KEY}' } });
    expect(variable.faults).toContain(`POSTERN_COOKIE_SECRET: ${NOT_EXPANDED}`);
  });

  it.each(['cookie-secret=', 'client-secret=', 'basic-auth-password=', 'signature-key=sha1:', 'openshift-ca='])(
    "is refused in a sidecar's --%s",
    async (flag) => {
      const { faults } = await trySidecar([`--${flag}$(SECRET)`]);
      expect(faults).toContain(`--${flag.split('=')[0]}: ${NOT_EXPANDED}`);
    },
  );

  it("is refused in a sidecar's TOML, with its line", async () => {
    const files = { 'proxy.cfg': '# The app checks this.\nbasic_auth_password = "${PASSWORD}"' };
    const { faults } = await trySidecar(['--config=proxy.cfg'], { files });
    expect(faults).toContain(`proxy.cfg:2: basic_auth_password: ${NOT_EXPANDED}`);
  });

  it('is refused in an OAuthClient, and in a Secret that a setting names', async () => {
    const objects = [
      { apiVersion: 'oauth.openshift.io/v1', kind: 'OAuthClient', metadata: { name: 'wiki' }, secret: '${SECRET}' },
      { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'key' }, stringData: { session_secret: '${KEY}' } },
    ];
    const config = { manifests: ['all.yaml'], ...withKey({ name: 'key' }) };
    const { faults } = await tryConfig(config, { files: { 'all.yaml': manifest(objects) } });
    expect(faults).toContain(`all.yaml:1: a secret of the OAuthClient "wiki" ${NOT_EXPANDED}`);
    expect(faults).toContain(`Secret key ${NOT_EXPANDED}`);
  });
});

describe('a real secret', () => {
  it("may look like a placeholder in a sidecar's files, with a warning", async () => {
    const args = ['--cookie-secret-file=key', '--client-secret-file=key'];
    const { config, warnings } = await trySidecar(args, { files: { key: '${VAR}\n' } });
    expect([config.session.cookieSecrets, config.sidecar.client.secret]).toEqual([['${VAR}'], '${VAR}']);
    expect(warnings.match(/that text itself is the secret/g)).toHaveLength(2);
  });

  it.each([
    'pa$$w0rd',
    '$ecret',
    '$uperSecret9',
    '$X7K9Q2ZP',
    'a$B',
    'cost$',
    '$2y$10$abc',
    'x${y',
    '100%SURE%',
    'a{{b',
    'k9$AB_CDEq!Z',
    'x7$QZ_4',
    'file:9Zq',
    'vault:9Zq',
  ])('is kept as it is: %s', async (text) => {
    const { config } = await tryConfig(withKey(text));
    expect(config.session.cookieSecrets).toEqual([text]);
  });

  it('is not taken for a placeholder when a generator made it of any characters', () => {
    const passwords = fc.string({ unit: 'grapheme-ascii', minLength: 16, maxLength: 32 });
    for (const password of fc.sample(passwords, { numRuns: 20_000, seed: 1, unbiased: true })) {
      if (standsForSecret(password)) expect.fail(`${password} was refused`);
    }
  });

  it('is never taken for a placeholder in base64', () => {
    const keys = fc.uint8Array({ minLength: 16, maxLength: 32 }).map((bytes) => Buffer.from(bytes).toString('base64'));
    fc.assert(fc.property(keys, (key) => placeholderIn(key, {}) === undefined));
  });
});

describe("a store's location", () => {
  it.each([
    ['postgres://postern:${PASSWORD}@db/postern', 'PGPASSWORD'],
    ['postgres://postern:$DB_PASSWORD@db/postern', 'PGPASSWORD'],
    ['postgres://postern:${PASSWORD:-hunter2}@db/postern', 'PGPASSWORD'],
    ['postgres://db/postern?password=$(PASSWORD)', 'PGPASSWORD'],
    ['postgres://postern:hunter2@$DB_HOST/postern', 'POSTERN_STORE'],
    ['${DATABASE_URL}', 'its data is in a folder of this very name'],
    ['$HOME/postern', 'POSTERN_STORE'],
  ])('is refused as %s', async (store, advice) => {
    for (const { faults } of [await tryConfig({ store }), await tryLoading(['--store', store])]) {
      expect(faults).toContain(advice);
      expect(faults).not.toContain('hunter2');
    }
  });

  it.each(['pa$$w0rd', '%24%7BVAR%7D'])('may have the password %s', async (password) => {
    const store = `postgres://postern:${password}@db/postern`;
    expect((await tryConfig({ store })).config.store).toBe(store);
  });
});

it('warns of a placeholder in a setting that takes no reference', async () => {
  const upstreams = [{ url: 'http://127.0.0.1:1', rules: [{ allow: { users: ['${ADMIN}'] } }] }];
  expect((await tryConfig({ upstreams })).warnings).toContain(`rules[0].allow.users[0]: ${NOT_EXPANDED}`);
  const review = '--openshift-sar={"verb":"get","resource":"pods","namespace":"$(NAMESPACE)"}';
  expect((await trySidecar([review])).warnings).toContain(`--openshift-sar: ${NOT_EXPANDED}`);
});

it('keeps the sessions that a placeholder has sealed, once that text is in a file', async () => {
  const app = await startApp();
  const config = { upstreams: [{ url: app.url }], ...withKey({ file: 'old.key' }) };
  const env = { VAR: 'the-key-that-was-meant-all-along' };
  const postern = await startPostern(config, { files: { 'old.key': '${VAR}\n' }, env });
  expect(postern.output()).toContain('that text itself is the secret');
  const alice = new Visitor();
  await alice.signIn(postern.url, 'alice');
  const setKeys = (cookieSecrets) =>
    writeFileSync(join(postern.folder, 'postern.yaml'), stringify({ ...postern.config, session: { cookieSecrets } }));

  await postern.stop('SIGINT');
  setKeys(['${VAR}']);
  const refused = await runPostern(['--config', 'postern.yaml'], { cwd: postern.folder, env });
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('{env: VAR}') });

  setKeys([{ env: 'VAR' }]);
  await postern.restart();
  expect((await alice.fetch(postern.url)).status).toBe(401);

  await postern.stop('SIGINT');
  setKeys([{ env: 'VAR' }, { file: 'old.key' }]);
  await postern.restart();
  expect((await alice.fetch(postern.url)).status).toBe(200);
});
