import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import https from 'node:https';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { parse } from 'yaml';
import { request } from './client.js';
import { startPostern } from './postern.js';
import { atEnd, freePort, run } from './programs.js';

export const RBAC = '/apis/rbac.authorization.k8s.io/v1';

export function bindingObject(name, role, user, namespace?) {
  return {
    apiVersion: 'rbac.authorization.k8s.io/v1',
    kind: namespace ? 'RoleBinding' : 'ClusterRoleBinding',
    metadata: { name, namespace },
    roleRef: { apiGroup: 'rbac.authorization.k8s.io', kind: 'ClusterRole', name: role },
    subjects: [{ kind: 'User', name: user }],
  };
}

/** The TLS options of the first user in a kubeconfig. */
export function credentialsIn(kubeconfig) {
  const { clusters, users } = parse(kubeconfig);
  const pem = (encoded) => Buffer.from(encoded, 'base64').toString();
  const { 'client-certificate-data': cert, 'client-key-data': key } = users[0].user;
  return { ca: pem(clusters[0].cluster['certificate-authority-data']), cert: pem(cert), key: pem(key) };
}

/** Raw requests to the API. Each gives the reply, with its JSON as `body`. */
export function apiClient(origin, { headers: own, ...tls }) {
  // A handshake costs more than most calls do. A large body gets its own connection, which a refusal may close.
  const agent = new https.Agent({ keepAlive: true, timeout: 2000 });
  const send = async (method, path, body?, headers = {}) => {
    const text = typeof body === 'object' ? JSON.stringify(body) : body;
    const type = text && { 'content-type': 'application/json', 'content-length': Buffer.byteLength(text) };
    const reply = await request(origin + path, {
      ...tls,
      agent: text?.length > 2 ** 16 ? false : agent,
      method,
      body: text,
      headers: { ...own, ...type, ...headers },
    });
    return { ...reply, body: reply.text && reply.headers['content-type']?.includes('json') ? reply.json() : undefined };
  };
  return {
    send,
    get: (path, headers?) => send('GET', path, undefined, headers),
    post: (path, body) => send('POST', path, body),
    patch: (path, body) => send('PATCH', path, body, { 'content-type': 'application/merge-patch+json' }),
    delete: (path, body?) => send('DELETE', path, body),
    /** Posts an object, and throws unless it was created. */
    async create(path, body) {
      const reply = await send('POST', path, body);
      if (reply.status !== 201) throw new Error(`POST ${path}: ${reply.text}`);
      return reply.body;
    },
    /** Opens a watch. `events` fills as they arrive, and `seen()` gives each as "TYPE name". */
    async watch(path) {
      const [response] = await once(https.get(origin + path, { ...tls, headers: own, agent: false }), 'response');
      atEnd(() => response.destroy());
      const events = [];
      const lines = createInterface({ input: response }).on('line', (line) => events.push(JSON.parse(line)));
      lines.on('error', () => {});
      const seen = () => events.map(({ type, object }) => `${type} ${object.metadata.name ?? object.code}`);
      return {
        status: response.statusCode,
        events,
        seen,
        ended: new Promise((resolve) => response.on('end', resolve)),
      };
    },
  };
}

/** Starts a hub with `listen.api`. `admin` calls it with the certificate in admin.kubeconfig. */
export async function startApi(config = {}, options = {}) {
  const listen = { http: `127.0.0.1:${await freePort()}`, api: `127.0.0.1:${await freePort()}` };
  const postern = await startPostern({ listen, ...config }, options);
  const kubeconfig = join(postern.folder, 'data/admin.kubeconfig');
  const origin = `https://${postern.listen.api}`;
  const tls = credentialsIn(readFileSync(kubeconfig, 'utf8'));
  const admin = apiClient(origin, tls);
  const withToken = (token) => apiClient(origin, { ca: tls.ca, headers: { authorization: `Bearer ${token}` } });
  return Object.assign(postern, {
    origin,
    kubeconfig,
    tls,
    admin,
    withToken,
    anonymous: apiClient(origin, { ca: tls.ca }),
    /** A client with a new token of this user, who is created if need be. `path` is that of the token's object. */
    async as(userName, scopes = ['user:full']) {
      const users = '/apis/user.openshift.io/v1/users';
      await admin.post(users, { metadata: { name: userName } });
      const userUID = (await admin.get(`${users}/${userName}`)).body.metadata.uid;
      const secret = randomBytes(32).toString('base64url');
      const name = `sha256~${createHash('sha256').update(secret).digest('base64url')}`;
      const tokens = '/apis/oauth.openshift.io/v1/oauthaccesstokens';
      const clientName = 'openshift-challenging-client';
      await admin.create(tokens, { metadata: { name }, clientName, userName, userUID, scopes, expiresIn: 3600 });
      return { ...withToken(`sha256~${secret}`), token: `sha256~${secret}`, path: `${tokens}/${name}` };
    },
    /** Runs kubectl as the administrator. Words are split at spaces. */
    kubectl: (words, input?) =>
      run(process.env.KUBECTL ?? 'kubectl', ['--kubeconfig', kubeconfig, ...words.split(' ')], {
        input,
        env: { ...process.env, HOME: postern.folder },
      }),
  });
}
