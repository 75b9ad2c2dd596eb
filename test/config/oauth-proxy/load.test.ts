import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { loadAnyConfig } from '../../../src/config/choose.js';
import { OWN_FLAGS, SIDECAR_FLAGS } from '../../../src/config/oauth-proxy/flags.js';
import { FaultError } from '../../../src/faults/fault.js';
import { createCA } from '../../support/certificates.js';
import { runPostern } from '../../support/postern.js';
import { folderWith } from '../../support/programs.js';

const SECRET = 'long-enough-to-need-no-warning';
const BASE = [
  '--client-id=app',
  '--client-secret=shh',
  '--upstream=http://127.0.0.1:1',
  `--cookie-secret=${SECRET}`,
  '--https-address=',
];
const EMPTY = folderWith({ 'account/unused': '' });

/** Loading calls nobody. The account's folder is moved, in case the tests run in a pod. */
const load = (args, { files, env } = {}) =>
  loadAnyConfig({
    args,
    cwd: files ? folderWith({ 'account/unused': '', ...files }) : EMPTY,
    env: { POSTERN_SERVICE_ACCOUNT_DIR: 'account', ...env },
  });
const faultsOf = (...given) =>
  load(...given).then(
    () => 'none',
    (error) => error.message,
  );

describe("oauth-proxy's arguments", () => {
  it("take its defaults, and the pod's service account and cluster", async () => {
    const { certFile, keyFile, cert } = createCA().server();
    const config = await load(
      [
        ...['--https-address=:8443', '--provider=openshift', '--openshift-service-account=proxy'],
        ...[
          '--upstream=http://localhost:8080',
          `--tls-cert=${certFile}`,
          `--tls-key=${keyFile}`,
          '--cookie-secret=SECRET',
        ],
      ],
      {
        files: { 'account/namespace': 'myproject', 'account/token': 'token\r\n', 'account/ca.crt': cert },
        env: { KUBERNETES_SERVICE_HOST: 'fd00::1', KUBERNETES_SERVICE_PORT: '443' },
      },
    );
    expect(config).toMatchObject({
      listen: { http: { host: '127.0.0.1', port: 4180 }, https: { port: 8443 } },
      session: { cookieName: '_oauth_proxy', maxAge: 168 * 3_600_000 },
      warnings: [expect.stringContaining('short enough to guess')],
      sidecar: {
        server: { url: 'https://[fd00::1]', ca: cert, systemRoots: true },
        client: { id: 'system:serviceaccount:myproject:proxy', secret: 'token' },
        lifetimes: { token: 120_000, allowed: 120_000, denied: 5000 },
        forward: { timeout: 30_000, mounts: [{ path: '/', origin: 'http://localhost:8080' }] },
        browser: { prefix: '/oauth', callback: { scheme: 'https' }, cookie: { secure: true, httpOnly: true } },
      },
    });
  });

  it('come from flags, then POSTERN_ variables, then its own, then the file', async () => {
    const sources = [
      { args: ['-cookie-name', 'flag'] },
      { env: { POSTERN_COOKIE_NAME: 'postern' } },
      { env: { OAUTH2_PROXY_COOKIE_NAME: 'inherited' } },
      { args: ['-config=proxy.cfg'] },
    ];
    const names = sources.map(async (_, from) => {
      const rest = sources.slice(from);
      const env = Object.assign({}, ...rest.map((source) => source.env));
      const args = [...BASE, ...rest.flatMap((source) => source.args ?? [])];
      return (await load(args, { env, files: { 'proxy.cfg': 'cookie_name = "file"' } })).session.cookieName;
    });
    expect(await Promise.all(names)).toEqual(['flag', 'postern', 'inherited', 'file']);
  });

  it('may all be in a TOML file, however it was saved', async () => {
    const toml = `# a comment\nclient_id = "app"\nclient_secret_file = "secret"\ncookie_secret = "${SECRET}"\nproxy-prefix = "/p"
upstreams = ["http://127.0.0.1:1/a/", "file:///tmp#/b/"]\nemail_domains = "a.test,b.test"\ncookie_secure = false
cookie_refresh = ""\ncookie_expire = 60000\nhttps_address = ""\ntrusted_proxy = ["10.0.0.0/8"]\n`;
    for (const saved of [toml, `\ufeff${toml.replaceAll('\n', '\r\n')}`, Buffer.from(`\ufeff${toml}`, 'utf16le')]) {
      expect(await load(['--config', 'proxy.cfg'], { files: { 'proxy.cfg': saved, secret: 'shh\n' } })).toMatchObject({
        warnings: [],
        trustedProxies: ['10.0.0.0/8'],
        session: { maxAge: 60_000 },
        sidecar: {
          client: { secret: 'shh' },
          access: { emails: { domains: ['a.test', 'b.test'] } },
          forward: { mounts: [{ path: '/a/' }, { path: '/b/', folder: '/tmp' }] },
          browser: { prefix: '/p', cookie: { secure: false } },
        },
      });
    }
  });

  it('stop at the line where the TOML is broken', async () => {
    const faults = await faultsOf(['--config=c'], { files: { c: 'client_id = "app"\nclient_secret = hunter2\n' } });
    expect(faults).toMatch(/^\S+\/c:2: this is not valid TOML, which a sidecar's --config must be$/);
  });

  it('make no sidecar of a YAML config, whatever variables there are', async () => {
    const config = await load(['--config=p.yaml'], {
      files: { 'p.yaml': 'upstreams: []' },
      env: { POSTERN_CLIENT_ID: 'x' },
    });
    expect(config.sidecar).toBeUndefined();
  });

  it('take an empty cookie name for the default', async () => {
    expect((await load([...BASE, '--cookie-name='])).session.cookieName).toBe('_oauth_proxy');
  });

  it('take a cookie secret of random bytes, which wins over the flag', async () => {
    const key = Buffer.from('ff00fe'.repeat(11), 'hex');
    const { session } = await load([...BASE, '--cookie-secret-file=key'], { files: { key } });
    expect(session.cookieSecrets).toEqual([key.toString('base64')]);
  });

  it('point out a line of the e-mail file that can match nobody', async () => {
    const files = { emails: '"Jo@corp.test",Jo\r\n\r\nalice\r\n' };
    const { warnings, sidecar } = await load([...BASE, '--authenticated-emails-file=emails'], { files });
    expect([...sidecar.access.emails.addresses]).toEqual(['jo@corp.test']);
    expect(warnings).toEqual([expect.stringContaining('emails:3 is no address')]);
  });

  it('say what only an app could use, if there is none', async () => {
    const args = [...BASE.filter((arg) => !arg.startsWith('--upstream')), `--upstream=file://${EMPTY}#/`];
    const { warnings } = await load([...args, '--signature-key=sha1:key']);
    expect(warnings).toEqual(['--signature-key: has no effect when every upstream is a folder']);
  });

  it("keep the pod's own token from another authority, unless it is asked for", async () => {
    const mounted = vi.spyOn(SIDECAR_FLAGS['service-account-dir'], 'default', 'get').mockReturnValue('pod');
    const pod = { files: { 'pod/token': 'of-the-pod' }, env: { POSTERN_SERVICE_ACCOUNT_DIR: '' } };
    const tokenWith = async (...args) => (await load([...BASE, ...args], pod)).sidecar.server.token;
    const hub = '--authority-url=https://hub.test';
    const tokens = [await tokenWith(), await tokenWith(hub), await tokenWith(hub, '--service-account-dir=pod')];
    mounted.mockRestore();
    expect(tokens).toEqual(['of-the-pod', undefined, 'of-the-pod']);
  });

  it("read Go's regular expressions", async () => {
    const [pattern] = (await load([...BASE, '--bypass-auth-for=(?i)\\A/(?P<n>[[:alpha:]]+)+\\z'])).sidecar.bypass.only;
    expect(['/Ab', '/a1', `/${'a'.repeat(5000)}!`].map(pattern.matches)).toEqual([true, false, false]);
  });

  it.each([
    ['--upstream-flush=1s', 'has no effect'],
    ['--profile-url=https://x.test', 'has no effect'],
    ['--debug-address=:6060', 'has no effect'],
    ['--ssl-insecure-skip-verify', 'Certificates are always verified'],
    ['--authentication-kubeconfig=x', 'no effect without --openshift-delegate-urls'],
    ['--pass-user-bearer-token', 'no effect without --openshift-delegate-urls'],
    ['--openshift-service-account=x', 'no effect beside --client-id'],
    ['--openshift-sar={"verb":"get","name":"x"}', 'the field "name" has no effect'],
    ['--redirect-url=https://x.test/other', 'the callback is at /oauth/callback'],
    ['--redeem-url=http://hub.test/token', 'unencrypted'],
    ['--pass-user-headers=false', 'no effect without --pass-basic-auth=false'],
    ['--openshift-sar=', 'keeps nobody out'],
    ['--openshift-sar=[]', 'keeps nobody out'],
    ['--openshift-sar-by-host={}', 'keeps nobody out'],
    ['--openshift-group=', 'keeps nobody out'],
    ['--authenticated-emails-file=', 'keeps nobody out'],
    ['--email-domain=a.test,b.test', 'no address is in'],
    ['--email-domain=@a.test', 'no address is in'],
    ['--service-account-dir=none', 'no such folder'],
    ['--public-url=https://a.test --redirect-url=https://b.test', 'beside --redirect-url'],
    ['--pass-groups=a --pass-basic-auth=false --pass-user-headers=false', 'no header names the user'],
    ['--strip-user-domain --pass-basic-auth=false --pass-user-headers=false', 'without X-Forwarded-User'],
  ])('say what is doubtful in %s', async (args, message) => {
    const { warnings } = await load([...BASE, ...args.split(' ')]);
    expect(warnings).toEqual([expect.stringContaining(message)]);
    expect(warnings[0]).toContain(`${args.split(/[= ]/)[0]}: `);
  });

  it.each([
    ['--provider=google', 'expected openshift'],
    ['--openshift-sars={}', 'did you mean --openshift-sar?'],
    ['--openshift-sar={verb:get}', 'expected JSON'],
    ['--openshift-sar={"resource":"pods"}', 'verb: is required'],
    ['--email-domain=', 'would admit nobody'],
    ['--openshift-group=[]', 'lists no group'],
    ['--openshift-delegate-urls={"/":{}}', 'needs a credential'],
    ['--skip-auth-regex=(', 'missing closing )'],
    ['--skip-auth-regex=', 'would match every path'],
    ['--upstream=http://127.0.0.1:2/', 'two are mounted at /'],
    ['--signature-key=crc:key', 'expected one of md5'],
    ['--cookie-refresh=168h', 'must be shorter'],
    ['--cookie-samesite=loose', 'expected lax'],
    ['--cookie-secure=no', 'expected true or false'],
    ['--https-address=:8443', 'needs a certificate'],
    ['--http-address=', 'nothing would listen'],
    ['--authority-url=http://hub.test', 'must start with https://'],
    ['--authenticated-emails-file=none', 'no such file'],
    ['--custom-templates-dir=none', 'sign_in.html: there is no such file'],
    ['--store=data', 'cannot apply to a sidecar'],
  ])('refuse %s', async (arg, message) => {
    const faults = await faultsOf([...BASE, arg]);
    expect(faults).toContain(`${arg.split('=')[0]}: `);
    expect(faults).toContain(message);
  });

  it('report every fault at once, with lines, and quote no secret', async () => {
    const toml = 'client_id = "app"\n\nopenshift_sars = "x"\nsignature_key = "hunter2"\ncookie_secure = 3\n';
    const cwd = folderWith({ 'proxy.cfg': toml });
    const { code, stderr } = await runPostern(['check', '--config=proxy.cfg'], { cwd });
    const expected = [
      ...['proxy.cfg:3: openshift_sars: unknown key; did you mean "openshift_sar"?', 'proxy.cfg:4: signature_key'],
      ...[
        'proxy.cfg:5: cookie_secure',
        '--client-secret: is',
        '--upstream: is',
        '--cookie-secret: is',
        'Found 6 faults',
      ],
    ];
    expect([code, expected.filter((text) => !stderr.includes(text))]).toEqual([1, []]);
    expect(stderr).not.toContain('hunter2');
  });

  it('are all in the help and in the docs', async () => {
    const { stdout } = await runPostern(['--provider=openshift', '--help']);
    const docs = readFileSync('docs/compatibility.md', 'utf8');
    expect(
      Object.keys(OWN_FLAGS).filter((name) => !stdout.includes(`--${name} `) || !docs.includes(`\`--${name}\``)),
    ).toEqual([]);
  });
});

describe('any way of writing them', () => {
  const spell = (name, value, dashes, joined) => (joined ? [`${dashes}${name}=${value}`] : [dashes + name, value]);
  const FEW = { numRuns: 25 };
  const dashes = fc.constantFrom('-', '--');

  it("reads each of Go's booleans, and the last one wins", async () => {
    const truth = fc.constantFrom('1', 't', 'T', 'true', 'TRUE', 'True', '0', 'f', 'F', 'false', 'FALSE', 'False');
    await fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(dashes, truth), { minLength: 1 }), async (given) => {
        const { sidecar } = await load([...BASE, ...given.map(([lead, value]) => `${lead}cookie-secure=${value}`)]);
        expect(sidecar.browser.cookie.secure).toBe(/^[1t]/i.test(given.at(-1)[1]));
      }),
      FEW,
    );
  });

  it("adds up Go's durations", async () => {
    await fc.assert(
      fc.asyncProperty(fc.nat(999), fc.nat(99), fc.nat(99), dashes, fc.boolean(), async (h, m, s, lead, joined) => {
        const { sidecar } = await load([...spell('upstream-timeout', `${h}h${m}m${s}.5s`, lead, joined), ...BASE]);
        expect(sidecar.forward.timeout).toBe(((h * 60 + m) * 60 + s) * 1000 + 500);
      }),
      FEW,
    );
  });

  it('keeps a value whole, as a flag or in the file', async () => {
    const values = fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => !/^--|\ufffd/.test(text));
    await fc.assert(
      fc.asyncProperty(values, dashes, fc.boolean(), async (value, lead, joined) => {
        const fromFlag = await load([...spell('footer', value, lead, joined), ...BASE]);
        const fromFile = await load([...BASE, '--config=c'], { files: { c: `footer = ${JSON.stringify(value)}` } });
        expect([fromFlag, fromFile].map(({ sidecar }) => sidecar.browser.footer)).toEqual([value, value]);
      }),
      FEW,
    );
  });

  it('gives a config or faults that name their place, and never crashes', async () => {
    const odd = fc.constantFrom(
      '',
      '0',
      'true',
      '{}',
      '[]',
      'null',
      '[null]',
      '{"a":1}',
      '/',
      'http://',
      'file:',
      '-1s',
      '%',
      '*',
    );
    const flag = fc.tuple(fc.constantFrom(...Object.keys(SIDECAR_FLAGS)), fc.oneof(odd, fc.string()));
    await fc.assert(
      fc.asyncProperty(fc.array(flag, { maxLength: 6 }), async (flags) => {
        const result = await load([...BASE, ...flags.map(([name, value]) => `--${name}=${value}`)]).catch(
          (error) => error,
        );
        if (result instanceof FaultError) expect(result.faults.filter(({ source }) => !source)).toEqual([]);
        else expect(result).toHaveProperty('sidecar.client');
      }),
    );
  });
});
