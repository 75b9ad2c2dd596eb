import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { startApp } from '../support/app.js';
import { createCA } from '../support/certificates.js';
import { request, Visitor } from '../support/client.js';
import { groupObject, launchPostern, startPostern } from '../support/postern.js';
import { folderWith, freePort } from '../support/programs.js';
import { bearer, signInAtHub, tokenFromHub } from '../support/sidecar.js';

const objectsOf = (name) =>
  parseAllDocuments(readFileSync(`examples/sidecar/${name}`, 'utf8')).map((each) => each.toJS());
const [
  {
    spec: {
      template: { spec: pod },
    },
  },
] = objectsOf('deployment.yaml');
const [container] = pod.containers;

describe('the sidecar Deployment, with a hub for its cluster and its volumes in a folder', () => {
  const ca = createCA();
  const { cert, key } = ca.server('DNS:wiki.example.com,IP:127.0.0.1');
  // The router's part: a browser says wiki.example.com, and reaches the container's port.
  const routed = { ca: ca.cert };
  let hub;
  let sidecar;

  beforeAll(async () => {
    const [hubPort, app] = [await freePort(), await startApp()];
    const token = {
      ...{
        apiVersion: 'v1',
        kind: 'Secret',
        type: 'kubernetes.io/service-account-token',
        stringData: { token: 'the-token-of-the-pod' },
      },
      metadata: {
        name: 't',
        namespace: 'tools',
        annotations: { 'kubernetes.io/service-account.name': pod.serviceAccountName },
      },
    };
    const objects = [...objectsOf('access.yaml'), token, groupObject('staff', ['alice'])];
    const config = { listen: { https: `127.0.0.1:${hubPort}` }, tls: { cert: 'cert', key: 'key' } };
    const secrets = {
      'wiki-tls': { 'tls.crt': cert, 'tls.key': key },
      'wiki-cookie': { secret: 'c2VjcmV0LW9mLXRoZS13aWtp\n' },
    };
    let args = container.args.join('\n').replace('http://127.0.0.1:8080', app.url);
    args = args.replace(`=:${container.ports[0].containerPort}`, '=127.0.0.1:0');
    for (const { name, mountPath } of container.volumeMounts) {
      args = args.replaceAll(
        mountPath,
        folderWith(secrets[pod.volumes.find((each) => each.name === name).secret.secretName]),
      );
    }
    const env = {
      ...{ KUBERNETES_SERVICE_HOST: '127.0.0.1', KUBERNETES_SERVICE_PORT: `${hubPort}` },
      POSTERN_SERVICE_ACCOUNT_DIR: folderWith({ namespace: 'tools', token: token.stringData.token, 'ca.crt': ca.cert }),
    };
    [hub, sidecar] = await Promise.all([
      startPostern(config, { objects, files: { cert, key } }),
      launchPostern(args.split('\n'), { env }),
    ]);
    hub.ca = ca;
  });

  async function signIn(name) {
    const visitor = new Visitor(routed);
    const throughRouter = (address) => {
      const { pathname, search } = new URL(address, 'https://wiki.example.com');
      return visitor.fetch(sidecar.url + pathname + search, { headers: { host: 'wiki.example.com' } });
    };
    const atHub = (await throughRouter('/oauth/start')).headers.location;
    const callback = await throughRouter((await signInAtHub(visitor, atHub, name)).headers.location);
    return callback.status === 302 ? throughRouter(callback.headers.location) : callback;
  }

  it('starts with no warning, and passes its probes', async () => {
    expect(sidecar.logs().filter(({ level }) => level !== 'info')).toEqual([]);
    for (const { httpGet } of [container.livenessProbe, container.readinessProbe]) {
      expect((await request(sidecar.url + httpGet.path, routed)).status).toBe(200);
    }
  });

  it('admits staff, with their groups, and nobody else', async () => {
    const { headers } = (await signIn('alice')).json();
    expect(headers).toMatchObject({
      'x-forwarded-user': 'alice',
      'x-forwarded-groups': expect.stringContaining('staff'),
    });
    expect((await signIn('bob')).status).toBe(403);
  });

  it('takes their tokens under /api/, as far as the scopes reach', async () => {
    const statusOf = async (path, name, scope) =>
      (await request(sidecar.url + path, { ...routed, ...bearer(await tokenFromHub(hub, name, scope)) })).status;
    expect(await statusOf('/api/pages', 'alice')).toBe(200);
    expect(await statusOf('/api/pages', 'alice', 'user:info')).toBe(403);
    expect(await statusOf('/api/pages', 'bob')).toBe(403);
    expect(await statusOf('/', 'alice')).toBe(403);
  });
});
