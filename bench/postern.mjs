// The built command, set up as users run it: a review rule, identity headers and metrics.
import { createHash, randomBytes } from 'node:crypto';
import { dirname } from 'node:path';
import { rootCertificates } from 'node:tls';
import { stringify } from 'yaml';
import { file, folder, freePort, OTHER_CORES, start } from './rig.mjs';
import { PASSWORD } from './sign-in.mjs';

const COMMAND = [process.execPath, 'dist/cli/main.js'];
const REVIEW = { namespace: 'app', resource: 'services', name: 'web' };
export const RULES = [{ path: '/public/', allow: 'anyone' }, { allow: { review: REVIEW } }];
export const QUICK_HASH = `{SHA}${createHash('sha1').update(PASSWORD).digest('base64')}`;
const ACCOUNT_TOKEN = randomBytes(24).toString('hex');
export const COOKIE_SECRET = randomBytes(16).toString('hex');

const rbac = (kind, metadata, fields) => ({ apiVersion: 'rbac.authorization.k8s.io/v1', kind, metadata, ...fields });

export function viewBinding(user) {
  const fields = {
    roleRef: { apiGroup: 'rbac.authorization.k8s.io', kind: 'ClusterRole', name: 'view' },
    subjects: [{ kind: 'User', name: user }],
  };
  return rbac('RoleBinding', { name: user, namespace: 'app' }, fields);
}

/** One file may hold only so much. */
function manifestFiles(port, objects, perFile = 10_000) {
  return Array.from({ length: Math.ceil(objects.length / perFile) }, (_, n) => {
    const documents = objects.slice(n * perFile, (n + 1) * perFile).map((object) => stringify(object));
    return file(`${port}/policy-${n}.yaml`, documents.join('---\n'));
  });
}

/** Users are user0, user1 and so on. With no `upstream` it is a hub. */
export async function postern(
  upstream,
  { users = 1, hash = QUICK_HASH, objects = [viewBinding('user0')], cores, ...settings } = {},
) {
  const port = await freePort();
  const passwords = Array.from({ length: users }, (_, n) => `user${n}:${hash}\n`).join('');
  const config = {
    listen: { http: `127.0.0.1:${port}`, metrics: `127.0.0.1:${await freePort()}` },
    store: `${folder}/${port}/data`,
    session: { cookieSecrets: [COOKIE_SECRET] },
    shutdown: { delay: 0 },
    manifests: manifestFiles(port, objects),
    identityProviders: [{ name: 'local', type: 'HTPasswd', htpasswd: { fileData: file(`${port}/users`, passwords) } }],
    upstreams: upstream ? [{ url: upstream, rules: RULES }] : [],
    ...settings,
  };
  return start(port, [...COMMAND, '--config', file(`${port}/postern.yaml`, stringify(config))], { cores });
}

/** A hub whose service account app/proxy is the OAuth client of sidecars on any loopback port. */
export function hub() {
  const prefix = 'serviceaccounts.openshift.io/oauth-redirecturi';
  const objects = [
    viewBinding('user0'),
    {
      apiVersion: 'v1',
      kind: 'ServiceAccount',
      metadata: { name: 'proxy', namespace: 'app', annotations: { [`${prefix}.any`]: 'http://127.0.0.1' } },
    },
    {
      apiVersion: 'v1',
      kind: 'Secret',
      type: 'kubernetes.io/service-account-token',
      metadata: {
        name: 'proxy-token',
        namespace: 'app',
        annotations: { 'kubernetes.io/service-account.name': 'proxy' },
      },
      stringData: { token: ACCOUNT_TOKEN },
    },
    rbac(
      'ClusterRoleBinding',
      { name: 'proxy' },
      {
        roleRef: { kind: 'ClusterRole', name: 'system:auth-delegator' },
        subjects: [{ kind: 'ServiceAccount', name: 'proxy', namespace: 'app' }],
      },
    ),
  ];
  return postern(undefined, { users: 2, objects, cores: OTHER_CORES });
}

/** The flags that Postern's sidecar and oauth-proxy both take. */
function sidecarFlags(upstream, port) {
  return [
    ...['--provider=openshift', `--upstream=${upstream}`, `--http-address=127.0.0.1:${port}`, '--https-address='],
    ...[`--cookie-secret=${COOKIE_SECRET}`, '--cookie-secure=false', '--skip-provider-button=false'],
    `--redirect-url=http://127.0.0.1:${port}/oauth/callback`,
    `--openshift-sar=${JSON.stringify({ namespace: 'app', resource: 'services', resourceName: 'web', verb: 'get' })}`,
  ];
}

export async function sidecar(upstream, authority) {
  const port = await freePort();
  file('account/namespace', 'app');
  return start(port, [
    ...[...COMMAND, ...sidecarFlags(upstream, port), '--openshift-service-account=proxy'],
    ...[`--authority-url=${authority}`, `--service-account-dir=${dirname(file('account/token', ACCOUNT_TOKEN))}`],
    `--openshift-delegate-urls=${JSON.stringify({ '/': { ...REVIEW, verb: 'get' } })}`,
    `--metrics-address=127.0.0.1:${await freePort()}`,
  ]);
}

/** The real oauth-proxy, signing in at the same hub. Every address that it would assume is replaced by the hub's. */
export async function oauthProxy(upstream, authority) {
  const port = await freePort();
  const kubeconfig = stringify({
    'current-context': 'hub',
    clusters: [{ name: 'hub', cluster: { server: authority } }],
    contexts: [{ name: 'hub', context: { cluster: 'hub' } }],
  });
  const flags = [
    ...['--client-id=system:serviceaccount:app:proxy', `--client-secret=${ACCOUNT_TOKEN}`],
    ...[`--login-url=${authority}/oauth/authorize`, `--redeem-url=${authority}/oauth/token`],
    // It will not call the hub without a CA file, even over plain HTTP.
    `--openshift-ca=${file('any-ca.crt', rootCertificates[0])}`,
    `--validate-url=${authority}/apis/user.openshift.io/v1/users/~`,
    `--openshift-review-url=${authority}/apis/authorization.openshift.io/v1/subjectaccessreviews`,
    ...['kubeconfig', 'authentication-kubeconfig', 'authorization-kubeconfig'].map(
      (flag) => `--${flag}=${file('kubeconfig', kubeconfig)}`,
    ),
  ];
  const env = { KUBERNETES_SERVICE_HOST: '127.0.0.1' };
  return start(port, [process.env.OAUTH_PROXY_BIN, ...sidecarFlags(upstream, port), ...flags], { env });
}
