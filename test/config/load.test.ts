import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { htpasswd } from '../support/postern.js';
import { folderWith } from '../support/programs.js';

const PROVIDER = 'identityProviders: [{ name: local, type: HTPasswd, htpasswd: { fileData: { file: users } } }]\n';
const UPSTREAM = 'upstreams:\n  - url: http://127.0.0.1:1\n';

async function load(yaml, { args = [], env = {}, files } = {}) {
  const cwd = folderWith({ 'etc/postern.yaml': yaml, 'etc/users': htpasswd('alice'), ...files });
  return { cwd, ...(await loadConfig({ args: ['--config', 'etc/postern.yaml', ...args], env, cwd })) };
}
const faults = (...args) =>
  load(...args).then(
    () => [],
    ({ message }) => message.replace(/\/\S*\/etc\//g, '').split('\n'),
  );

describe('settings', () => {
  it('come from flags first, then the environment, then the file', async () => {
    const { listen, publicUrl, log, trustedProxies } = await load(
      'listen: { http: ":1" }\npublicUrl: http://file.test\nlog: { level: warn }',
      {
        args: ['-http-address=:3'],
        env: {
          POSTERN_HTTP_ADDRESS: ':2',
          POSTERN_PUBLIC_URL: 'http://env.test/',
          POSTERN_TRUSTED_PROXY: '10.0.0.0/8, ::1',
        },
      },
    );
    expect([listen.http.port, publicUrl, log.level, trustedProxies]).toEqual([
      3,
      'http://env.test',
      'warn',
      ['10.0.0.0/8', '::1'],
    ]);
  });

  it("resolve the file's paths against the file, and flags' against the working folder", async () => {
    const { cwd, store } = await load(`store: data\n${PROVIDER}`);
    expect(store).toBe(join(cwd, 'etc/data'));
    const flagged = await load('store: data', { args: ['--store', 'data'] });
    expect(flagged.store).toBe(join(flagged.cwd, 'data'));
  });

  it("keep the file's rules when a flag gives the upstream's URL", async () => {
    const yaml = `${UPSTREAM}    rules: [{ allow: { users: [alice] } }]`;
    const { upstreams } = await load(yaml, { args: ['--upstream', 'http://127.0.0.1:2'] });
    expect(upstreams).toMatchObject([
      { url: { origin: 'http://127.0.0.1:2' }, rules: [{ allow: { users: ['alice'] } }] },
    ]);
    expect(await faults(yaml, { args: ['--upstream=http://a.test/a', '--upstream=http://a.test/b'] })).toEqual([
      expect.stringContaining('--upstream: the config file has 1 upstream'),
    ]);
  });

  it.each([
    ['a byte-order mark', (text) => `\uFEFF${text}`],
    ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-16, big-endian and unmarked', (text) => Buffer.from(text, 'utf16le').swap16()],
  ])('read the same from files with %s', async (_, save) => {
    const group = 'apiVersion: user.openshift.io/v1\nkind: Group\nmetadata: { name: équipe }\nusers:\n  - zoë\n';
    const yaml = 'manifests: [group.yaml]\nsession:\n  cookieSecrets: [{ file: key }]\n';
    const files = { 'etc/group.yaml': save(group), 'etc/key': save('a-secret-of-some-length\n') };
    const { objects, session } = await load(save(yaml), { files });
    expect([objects[0].metadata.name, objects[0].users, session.cookieSecrets]).toEqual([
      'équipe',
      ['zoë'],
      ['a-secret-of-some-length'],
    ]);
  });
});

describe('faults', () => {
  it('are all reported at once, each with its file and line', async () => {
    const yaml = `publicURL: https://tools.test
listen: { https: ":8443" }
trustedProxies: [10.0.0.0/33]
manifests: [policy.yaml, missing]
identityProviders:
  - { name: a, type: HTPasswd, htpasswd: { fileData: { file: nowhere } } }
  - { name: a, type: LDPA }
upstreams:
  - url: localhost:8080
    rules:
      - { path: admin, allow: { group: [admins] } }
      - { allow: anyon, methods: [PSOT] }
      - { allow: { users: ["*"] } }
`;
    const policy =
      'apiVersion: user.openshift.io/v1\nkind: Group\nmetadata: { name: ops }\nuser: [alice]\n---\napiVersion: v1\nkind: Secert\n';
    expect(await faults(yaml, { args: ['--upstrem', 'x'], files: { 'etc/policy.yaml': policy } })).toEqual([
      '--upstrem: unknown flag; did you mean --upstream?',
      'postern.yaml:1: publicURL: unknown key; did you mean "publicUrl"?',
      'postern.yaml:2: listen.https: needs a certificate: set tls.cert and tls.key (--tls-cert, --tls-key)',
      'postern.yaml:3: trustedProxies[0]: expected an address, or a range such as 10.0.0.0/8',
      'postern.yaml:6: identityProviders[0].htpasswd.fileData: cannot read nowhere: there is no such file',
      expect.stringMatching(
        /^postern.yaml:7: identityProviders\[1\].type: expected one of HTPasswd, .*did you mean "LDAP"\?$/,
      ),
      'postern.yaml:7: identityProviders[1].name: another provider has this name',
      'postern.yaml:9: upstreams[0].url: expected a URL that starts with http://, https:// or unix:',
      'postern.yaml:11: upstreams[0].rules[0].path: must start with "/"',
      'postern.yaml:11: upstreams[0].rules[0].allow.group: unknown key; did you mean "groups"?',
      'postern.yaml:12: upstreams[0].rules[1].methods[0]: is not an HTTP method; did you mean "POST"?',
      expect.stringMatching(/^postern.yaml:12: upstreams\[0\].rules\[1\].allow: .*did you mean "anyone"\?/),
      expect.stringMatching(/^postern.yaml:13: upstreams\[0\].rules\[2\].allow.users\[0\]: has no wildcard/),
      'policy.yaml:4: user: unknown key; did you mean "users"?',
      'policy.yaml:7: kind: unknown kind; did you mean "Secret"?',
      'postern.yaml:4: manifests[1]: cannot read missing: there is no such file',
    ]);
  });

  it.each([
    ['a: [1\nb: 2', /^postern.yaml:2: this is not valid YAML/],
    ['store: a\nstore: b', /^postern.yaml:2: this is not valid YAML: Map keys must be unique/],
    ['', /^postern.yaml: the file is empty/],
    ['- a', /^postern.yaml:1: expected a mapping/],
    [Buffer.from('store: a\npublicUrl: caf\xe9', 'latin1'), /line 2 is not UTF-8 text; save the file as UTF-8/],
    [`${UPSTREAM}    rules:\n`, /^postern.yaml:3: upstreams\[0\].rules: expected a list/],
    [`${UPSTREAM}    rules: [{ path: /a }]`, /rules\[0\].allow: is required/],
    [`${UPSTREAM}    rules: [{ allow: {} }]`, /allow: needs users, groups/],
    [`${UPSTREAM}    rules: [{ path: /admin/*, allow: anyone }]`, /path: takes no wildcard/],
    [`${UPSTREAM}  - url: http://127.0.0.1:2/`, /upstreams\[1\].path: another upstream has the same host and path/],
    ['session: { maxAge: 3600 }', /session.maxAge: expected a duration with a unit/],
    ['session: { cookieSecrets: [{ env: UNSET }] }', /cookieSecrets\[0\]: the environment variable UNSET is not set/],
    ['publicUrl: https://a.test\nsession: { cookieDomain: b.test }', /cookieDomain: does not cover publicUrl/],
  ])('in %j are named', async (yaml, message) => {
    expect((await faults(yaml))[0]).toMatch(message);
  });

  it('name the setting, never its value', async () => {
    const yamls = [
      'session: { cookieSecrets: hunter2 }',
      'session:\n  cookieSecrets: [*hunter2]',
      'publicUrl: https://me:hunter2@a.test',
    ];
    for (const yaml of yamls) {
      const found = await faults(yaml, { args: ['--cookie-secrt=hunter2', 'hunter2'] });
      expect(found).toHaveLength(3);
      expect(found.join()).not.toContain('hunter2');
    }
  });
});

describe('warnings', () => {
  it('point at rules that are never reached', async () => {
    const rules =
      '    path: /app\n    rules:\n      - { path: /other, allow: anyone }\n      - { allow: anyone }\n      - { path: /app/admin, allow: { users: [a] } }';
    expect((await load(PROVIDER + UPSTREAM + rules)).warnings).toEqual([
      expect.stringMatching(/postern.yaml:6: .*never reached: it lies outside the mount point \/app/),
      expect.stringMatching(/postern.yaml:8: .*never reached: rules\[1\] matches first/),
    ]);
  });

  it('point at a misspelt variable, but not at those of a Kubernetes Service', async () => {
    const { warnings } = await load(PROVIDER, {
      env: { POSTERN_UPSTREM: 'x', POSTERN_PORT: 'tcp://x', POSTERN_SERVICE_HOST: 'x' },
    });
    expect(warnings).toEqual(['POSTERN_UPSTREM is not a setting; did you mean POSTERN_UPSTREAM?']);
  });
});

describe('manifests', () => {
  const group = (name) => `apiVersion: user.openshift.io/v1\nkind: Group\nmetadata: { name: ${name} }\n`;

  it('are found in folders and Lists, but not in hidden folders or other files', async () => {
    const list = JSON.stringify({
      apiVersion: 'v1',
      kind: 'List',
      items: [{ apiVersion: 'v1', kind: 'Group', metadata: { name: 'c' } }],
    });
    const files = {
      'etc/p/a.yaml': group('a'),
      'etc/p/sub/b.yml': group('b'),
      'etc/p/z.json': list,
      'etc/p/..data/a.yaml': group('a'),
      'etc/p/README.md': ': :',
    };
    expect((await load('manifests: [p]', { files })).objects.map(({ metadata }) => metadata.name)).toEqual([
      'a',
      'b',
      'c',
    ]);
  });

  it('may not declare one object twice', async () => {
    expect(
      await faults('manifests: [p]', { files: { 'etc/p/a.yaml': group('a'), 'etc/p/b.yaml': `\n${group('a')}` } }),
    ).toEqual(['p/b.yaml:2: Group "a" is also in p/a.yaml:1']);
  });

  it('supply the Secrets that settings name', async () => {
    const secret =
      'apiVersion: v1\nkind: Secret\nmetadata: { name: keys }\nstringData: { session_secret: a-secret-of-some-length }';
    const { session } = await load('manifests: [s.yaml]\nsession: { cookieSecrets: [{ name: keys }] }', {
      files: { 'etc/s.yaml': secret },
    });
    expect(session.cookieSecrets).toEqual(['a-secret-of-some-length']);
  });
});
