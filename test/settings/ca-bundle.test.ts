import { createServer } from 'node:https';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { stringify } from 'yaml';
import { startApp } from '../support/app.js';
import { createCA } from '../support/certificates.js';
import { request } from '../support/client.js';
import { tryConfig, trySidecar } from '../support/loading.js';
import { manifest, runPostern, startPostern } from '../support/postern.js';
import { folderWith, freePort, listen } from '../support/programs.js';

const DAY_MS = 86_400_000;
const root = createCA('Root');
const issuing = root.intermediate('Issuing');
const leaf = issuing.server();
const url = 'https://127.0.0.1:1';

const inConfig = (config) => (pem) => tryConfig(config, { files: { 'ca.crt': pem } });
const inProvider = (type, key, settings) =>
  inConfig({ identityProviders: [{ name: 'a', type, [key]: { ...settings, ca: 'ca.crt' } }] });
const inSidecar =
  (...args) =>
  (pem) => {
    const files = { 'ca.crt': pem, 'account/token': 'token', kubeconfig: kubeconfigWith(pem) };
    return trySidecar(['--service-account-dir=account', '--openshift-delegate-urls={"/":{}}', ...args], { files });
  };
const kubeconfigWith = (pem) =>
  stringify({
    'current-context': 'a',
    contexts: [{ name: 'a', context: { cluster: 'a' } }],
    clusters: [{ name: 'a', cluster: { server: url, 'certificate-authority-data': btoa(pem) } }],
  });
const inWebhook = (pem) => {
  const webhook = { name: 'a.example.com', sideEffects: 'None', admissionReviewVersions: ['v1'] };
  const object = {
    apiVersion: 'admissionregistration.k8s.io/v1',
    kind: 'ValidatingWebhookConfiguration',
    metadata: { name: 'a' },
    webhooks: [{ ...webhook, clientConfig: { url, caBundle: btoa(pem) } }],
  };
  return tryConfig({ manifests: ['hook.yaml'] }, { files: { 'hook.yaml': manifest([object]) } });
};
const client = { clientID: 'app', clientSecret: 'shh' };

/** Each setting, and whether a server's own certificate may stand for its CA there. */
const SETTINGS = [
  ['an upstream', false, inConfig({ upstreams: [{ url, ca: 'ca.crt' }] })],
  ['tls.clientCA', false, inConfig({ tls: { clientCA: 'ca.crt' } })],
  ['LDAP', false, inProvider('LDAP', 'ldap', { url: 'ldaps://127.0.0.1:1/dc=test' })],
  ['RequestHeader', false, inProvider('RequestHeader', 'requestHeader', { headers: ['X-User'], loginURL: url })],
  ['--upstream-ca', false, inSidecar('--upstream-ca=ca.crt')],
  ['--requestheader-client-ca-file', false, inSidecar('--requestheader-client-ca-file=ca.crt')],
  ['OpenID', true, inProvider('OpenID', 'openID', { ...client, issuer: url })],
  ['GitHub', true, inProvider('GitHub', 'github', { ...client, hostname: 'github.test', organizations: ['a'] })],
  ['a JWT issuer', true, inConfig({ jwtIssuers: [{ name: 'a', issuer: url, audiences: ['a'], ca: 'ca.crt' }] })],
  ['--openshift-ca', true, inSidecar('--openshift-ca=ca.crt')],
  ['a kubeconfig', true, inSidecar('--authentication-kubeconfig=kubeconfig')],
  ['a webhook', true, inWebhook],
];

afterEach(() => vi.useRealTimers());
const moveClock = (days) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + days * DAY_MS });

describe.each(SETTINGS)('the CA of %s', (_, mayPin, load) => {
  it('may be a root, an intermediate, a self-signed certificate, or a bundle with one of them', async () => {
    for (const pem of [root.cert, issuing.cert, root.selfSigned().cert, leaf.cert + issuing.cert]) {
      expect((await load(pem)).faults).toBe('');
    }
  });

  it('is refused if it is empty, has expired, or is not valid yet', async () => {
    expect((await load('# none\n')).faults).toContain('holds no PEM certificate');
    moveClock(3);
    expect((await load(root.cert)).faults).toContain('can verify no certificate: "CN=Root" expired on 20');
    moveClock(-4);
    expect((await load(root.cert)).faults).toContain('"CN=Root" is not valid until 20');
  });

  it(mayPin ? "may be the server's own certificate" : 'is refused if it is no CA', async () => {
    const { faults } = await load(leaf.cert);
    expect(faults).toMatch(mayPin ? /^$/ : /"CN=server" is not a CA, so give .* "CN=Issuing"/);
  });
});

it("warns that a server's own certificate is no CA", async () => {
  expect((await inSidecar('--openshift-ca=ca.crt')(leaf.cert)).warnings).toContain('holds no CA, so only a server');
});

it("is refused by a command, in the command's kubeconfig", async () => {
  const cwd = folderWith({ kubeconfig: kubeconfigWith(root.key) });
  const { stderr } = await runPostern(['whoami', '--kubeconfig', 'kubeconfig'], { cwd });
  expect(stderr).toContain('certificate-authority-data in kubeconfig holds no PEM certificate, but a private key');
});

describe('an intermediate CA alone', () => {
  it('admits its own clients, and no others under the same root', async () => {
    const forServers = root.intermediate('For servers', 'extendedKeyUsage=serverAuth');
    const sibling = root.intermediate('Sibling');
    const server = root.server();
    const postern = await startPostern(
      {
        listen: { https: `127.0.0.1:${await freePort()}` },
        tls: { cert: server.certFile, key: server.keyFile, clientCA: 'clients.crt' },
        upstreams: [{ url: (await startApp()).url }],
      },
      { files: { 'clients.crt': issuing.cert + forServers.cert } },
    );
    const statusOf = async ({ cert, key }, chain = '') =>
      (await request(postern.url, { ca: root.cert, cert: cert + chain, key })).status;

    expect(await statusOf(issuing.client('/CN=alice'))).toBe(200);
    expect(await statusOf(issuing.client('/CN=alice'), issuing.cert + root.cert)).toBe(200);
    expect(await statusOf(sibling.client('/CN=alice'), sibling.cert + root.cert)).toBe(401);
    expect(await statusOf(root.client('/CN=alice'), issuing.cert)).toBe(401);
    expect(await statusOf(forServers.client('/CN=alice'))).toBe(401);
    expect(await statusOf(createCA('Issuing').client('/CN=alice'), issuing.cert)).toBe(401);
    expect((await inConfig({ tls: { clientCA: 'ca.crt' } })(forServers.cert)).faults).toContain('not meant for client');
  });

  it('verifies an app, as a self-signed certificate does', async () => {
    const serve = async ({ cert, key }) =>
      `https://127.0.0.1:${await listen(createServer({ cert, key }, (_, response) => response.end()))}`;
    const alone = root.selfSigned();
    const rules = [{ allow: 'anyone' }];
    const upstreams = [
      { path: '/issued', url: await serve({ ...leaf, cert: leaf.cert + issuing.cert }), ca: issuing.certFile, rules },
      { path: '/alone', url: await serve(alone), ca: alone.certFile, rules },
      { path: '/stranger', url: await serve(root.server()), ca: issuing.certFile, rules },
    ];
    const postern = await startPostern({ upstreams });
    const replies = await Promise.all(upstreams.map(({ path }) => request(postern.url + path)));
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 502]);
  });
});
