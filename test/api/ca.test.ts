import { X509Certificate } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { beforeAll, describe, expect, it } from 'vitest';
import { newKeys } from '../../src/api/ca/keys.js';
import { apiClient, bindingObject, credentialsIn, RBAC, startApi } from '../support/api.js';
import { createCA } from '../support/certificates.js';
import { request } from '../support/client.js';
import { runPostern, startPostern } from '../support/postern.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { describeWith, freePort, listen } from '../support/programs.js';

const SELF = '/apis/user.openshift.io/v1/users/~';
const CERTIFICATES = '/apis/postern.io/v1/clientcertificates';

describe("Postern's own CA", () => {
  let hub;
  const spec = (fields) => ({
    spec: { user: 'system:backup', expirationSeconds: 600, publicKey: newKeys().publicKey, ...fields },
  });
  const selfBy = async (kubeconfig) => (await apiClient(hub.origin, credentialsIn(kubeconfig)).get(SELF)).body;

  beforeAll(async () => {
    hub = await startApi();
  });

  it('leaves a private kubeconfig for system:admin', async () => {
    expect(statSync(hub.kubeconfig).mode & 0o777).toBe(0o600);
    expect((await hub.admin.get(SELF)).body).toMatchObject({ metadata: { name: 'system:admin' } });
  });

  it('certifies a system user for an administrator, with each group whole', async () => {
    const groups = ['--group', 'a,O=system:masters', '--group', '#读者'];
    const { stdout } = await runPostern([
      'certificate',
      'system:backup',
      ...groups,
      '--duration',
      '2h',
      '--kubeconfig',
      hub.kubeconfig,
    ]);
    expect(await selfBy(stdout)).toMatchObject({
      metadata: { name: 'system:backup' },
      groups: ['#读者', 'a,O=system:masters', 'system:authenticated'],
    });
    const { validTo } = new X509Certificate(credentialsIn(stdout).cert);
    expect((Date.parse(validTo) - Date.now()) / 3600_000).toBeCloseTo(2, 1);
  });

  it('certifies system:admin for whoever can open the store', async () => {
    const { stdout } = await runPostern(['certificate', 'system:admin', '--config', 'postern.yaml'], {
      cwd: hub.folder,
    });
    expect(stdout).toContain(`server: ${hub.origin}`);
    expect((await selfBy(stdout)).groups).toContain('system:masters');
  });

  it.each([{ user: 'alice' }, { user: 'system:serviceaccount:default:default' }, { publicKey: 'nonsense' }])(
    'refuses %j',
    async (fields) => {
      expect((await hub.admin.post(CERTIFICATES, spec(fields))).status).toBe(422);
    },
  );

  it('certifies only those whom the caller may impersonate', async () => {
    const rules = [
      { verbs: ['create'], apiGroups: ['postern.io'], resources: ['clientcertificates'] },
      { verbs: ['impersonate'], apiGroups: [''], resources: ['users'], resourceNames: ['system:backup'] },
    ];
    const issuer = await hub.as('issuer');
    const status = async (fields) => (await issuer.post(CERTIFICATES, spec(fields))).status;
    expect(await status({})).toBe(403);
    await hub.admin.create(`${RBAC}/clusterroles`, { metadata: { name: 'issuer' }, rules });
    await hub.admin.create(`${RBAC}/clusterrolebindings`, bindingObject('issuer', 'issuer', 'issuer'));
    expect([
      await status({}),
      await status({ user: 'system:admin' }),
      await status({ groups: ['system:masters'] }),
    ]).toEqual([201, 403, 403]);
  });

  it("takes no other CA's word for system:admin", async () => {
    const { cert, key } = createCA().client('/CN=system:admin/O=system:masters');
    expect((await apiClient(hub.origin, { ca: hub.tls.ca, cert, key }).get(SELF)).status).toBe(401);
  });

  it('ends open watches to stop, and after a restart on another port keeps the CA and the key', async () => {
    const watch = await hub.admin.watch('/api/v1/namespaces/default/configmaps?watch=true');
    const api = `127.0.0.1:${await freePort()}`;
    await hub.reconfigure({ listen: { ...hub.config.listen, api }, shutdown: { delay: 0, timeout: '10m' } });
    await hub.restart('SIGTERM');
    await watch.ended;
    const kubeconfig = readFileSync(hub.kubeconfig, 'utf8');
    expect(kubeconfig).toContain(`server: https://${api}`);
    expect(credentialsIn(kubeconfig)).toEqual(hub.tls);
    expect((await apiClient(`https://${api}`, hub.tls).get(SELF)).status).toBe(200);
  });
});

it("in front of an app, serves the API on listen.api alone, with the operator's certificate", async () => {
  const ca = createCA();
  const { certFile, keyFile } = ca.server('DNS:tools.example.com');
  const app = await listen(createServer((_, response) => response.end('the app')));
  const postern = await startPostern({
    listen: { http: `127.0.0.1:${await freePort()}`, api: `127.0.0.1:${await freePort()}` },
    tls: { cert: certFile, key: keyFile },
    upstreams: [{ url: `http://127.0.0.1:${app}`, rules: [{ allow: 'anyone' }] }],
  });
  expect((await request(`${postern.url}/api/v1/namespaces`)).text).toBe('the app');
  const port = postern.listen.api.split(':')[1];
  expect((await request(`https://tools.example.com:${port}/anything`, { ca: ca.cert })).status).toBe(404);
  const whoami = await runPostern(['whoami', '--kubeconfig', 'data/admin.kubeconfig'], { cwd: postern.folder });
  expect(whoami).toMatchObject({ stdout: 'system:admin\n', stderr: '' });
});

describeWith(POSTGRES, 'with PostgreSQL', () => {
  it('replicas share one CA, and an administrator gets a kubeconfig from the config', async () => {
    const store = await (await startPostgres()).newDatabase();
    const replica = async () =>
      startPostern({ store, listen: { http: '127.0.0.1:0', api: `127.0.0.1:${await freePort()}` } });
    const replicas = await Promise.all([replica(), replica()]);
    const { stdout } = await runPostern(['certificate', 'system:admin', '--config', 'postern.yaml'], {
      cwd: replicas[0].folder,
    });
    for (const { listen } of replicas) {
      expect((await apiClient(`https://${listen.api}`, credentialsIn(stdout)).get(SELF)).status).toBe(200);
    }
    expect(readdirSync(replicas[0].folder).sort()).toEqual(['policy.yaml', 'postern.yaml', 'users.htpasswd']);
  });
});
