import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { openWebSocket, startApp } from '../support/app.js';
import { createCA } from '../support/certificates.js';
import { request } from '../support/client.js';
import { bearer, startCluster, startSidecar } from '../support/sidecar.js';

let app;
let cluster;
beforeAll(async () => {
  [app, cluster] = await Promise.all([startApp(), startCluster()]);
});

describe('groups, addresses and a renewed cookie', () => {
  let sidecar;
  const signIn = (name, groups = ['staff']) => {
    cluster.groups[name] = groups;
    return cluster.signIn(sidecar.url, name);
  };
  beforeAll(async () => {
    const args = [
      ...[`--upstream=${app.url}`, '--openshift-group=["staff","ops"]', '--openshift-delegate-urls={"/api/":{}}'],
      ...['--email-domain=Corp.test', '--authenticated-emails-file=emails', '--cookie-refresh=300ms'],
      ...['--cookie-name=wiki', '--cookie-domain=.apps.test', '--cookie-samesite=strict', '--cookie-httponly=false'],
      ...['--cookie-secure', '--cookie-expire=1h'],
    ];
    sidecar = await startSidecar(cluster, args, {
      files: { emails: '# guests\nAlice@cluster.local, a note\nbob@home.test\n' },
    });
  });

  it.each([
    ['alice', ['staff'], 302],
    ['eve@CORP.test', ['ops'], 302],
    ['alice', ['others'], 403],
    ['carol', ['staff'], 403],
    ['eve@evil.test@corp.test', ['staff'], 403],
    ['eve@notcorp.test', ['staff'], 403],
  ])('answers the sign-in of %s in %j with %i', async (name, groups, status) => {
    expect((await signIn(name, groups)).reply.status).toBe(status);
  });

  it("holds a client's own token to the groups too", async () => {
    Object.assign(cluster.groups, { member: ['ops'], stranger: [] });
    const statusOf = async (name) => (await request(`${sidecar.url}/api/`, bearer(cluster.tokenFor(name)))).status;
    expect([await statusOf('member'), await statusOf('stranger')]).toEqual([200, 403]);
  });

  it('shuts out one who leaves the group, or the file', async () => {
    const [alice, bob] = [await signIn('alice'), await signIn('bob@home.test')];
    cluster.groups.alice = [];
    await expect.poll(async () => (await alice.fetch(sidecar.url)).status).toBe(403);
    expect((await bob.fetch(sidecar.url)).status).toBe(200);
    writeFileSync(join(sidecar.folder, 'emails'), 'alice@cluster.local\n');
    await expect.poll(async () => (await bob.fetch(sidecar.url)).status).toBe(403);
  });

  it('renews the cookie on a reply that no shared cache keeps, for all hosts of its domain', async () => {
    const alice = await signIn('alice');
    const first = alice.cookie;
    await expect
      .poll(async () => (await alice.fetch(sidecar.url)).headers)
      .toMatchObject({
        'cache-control': 'private',
        'set-cookie': [
          expect.stringMatching(/^wiki=[^;]+; Path=\/; Domain=apps.test; Max-Age=3600; Secure; SameSite=Strict$/),
        ],
      });
    expect(alice.cookie).not.toBe(first);
    expect((await alice.fetch(sidecar.url.replace('127.0.0.1', 'b.apps.test'))).status).toBe(200);
  });
});

describe('--openshift-delegate-urls', () => {
  const [serverCA, clientCA, proxyCA] = ['Server', 'Clients', 'Proxies'].map((name) => createCA(name));
  let url;
  let secureUrl;
  const userAt = async (path, options) => {
    const reply = await request(secureUrl + path, { ca: serverCA.cert, ...options });
    return reply.status === 200 ? reply.json().headers['x-forwarded-user'] : reply.status;
  };
  const showing = (ca, subject, headers) => {
    const { cert, key } = ca.client(subject);
    return { cert, key, headers };
  };

  beforeAll(async () => {
    const paths = {
      '/api/': { resource: 'pods', namespace: 'tools' },
      '/api/admin/': { resource: 'secrets', verb: 'get' },
      '/open': { resource: 'open' },
    };
    const kubeconfig = stringify({
      'current-context': 'c',
      contexts: [{ name: 'c', context: { cluster: 'c', user: 'u' } }],
      clusters: [{ name: 'c', cluster: { server: cluster.url, 'certificate-authority-data': btoa(cluster.ca.cert) } }],
      users: [{ name: 'u', user: { tokenFile: 'reviewer' } }],
    });
    const { certFile, keyFile } = serverCA.server();
    const args = [
      ...[
        `--upstream=${app.url}`,
        `--openshift-delegate-urls=${JSON.stringify(paths)}`,
        '--authorization-kubeconfig=kube/config',
      ],
      ...[
        '--https-address=127.0.0.1:0',
        `--tls-cert=${certFile}`,
        `--tls-key=${keyFile}`,
        `--tls-client-ca=${clientCA.certFile}`,
      ],
      ...[`--requestheader-client-ca-file=${proxyCA.certFile}`, '--requestheader-allowed-names=gateway'],
      ...['--requestheader-username-headers=X-Remote-User', '--requestheader-group-headers=X-Remote-Group'],
      ...['--requestheader-extra-headers-prefix=X-Remote-Extra-', '--openshift-sar={"resource":"open","verb":"get"}'],
    ];
    const sidecar = await startSidecar(cluster, args, {
      files: { 'kube/config': kubeconfig, 'kube/reviewer': 'token-of-the-reviewer\n' },
    });
    [url, secureUrl] = [sidecar.url, `https://${sidecar.listen.https}`];
    cluster.allows = (user, { resource }) => resource === 'open' || (resource === 'pods' && user.startsWith('robot'));
  });

  it('reviews a token and its access once, each with its own credential', async () => {
    cluster.calls = [];
    const token = cluster.tokenFor('robot@corp.test');
    const replies = await Promise.all([1, 2, 3].map(() => request(`${url}/api/x`, bearer(token))));
    expect(replies[2].json().headers).toMatchObject({
      'x-forwarded-user': 'robot@corp.test',
      'x-forwarded-email': 'robot@corp.test@cluster.local',
    });
    expect(replies[2].text).not.toContain(token);
    expect(cluster.calls).toMatchObject([
      { token: 'token-of-the-proxy', body: { kind: 'TokenReview', spec: { token } } },
      {
        token: 'token-of-the-reviewer',
        body: { spec: { resourceAttributes: { verb: 'proxy', resource: 'pods', namespace: 'tools' } } },
      },
    ]);
  });

  it.each(['/api/admin/x', '/api/admin', '/api/ADMIN/x', '/api//admin/x', '/api/admin;x/y', '/elsewhere'])(
    'refuses that token at %s',
    async (path) => {
      expect(await userAt(path, bearer(cluster.tokenFor('robot')))).toBe(403);
    },
  );

  it('reviews one with no credential as anonymous, but never one with a bad token', async () => {
    expect([await userAt('/open'), await userAt('/api/'), await userAt('/open', bearer('bad'))]).toEqual([
      'system:anonymous',
      403,
      403,
    ]);
  });

  it('does not judge a browser by it', async () => {
    expect((await (await cluster.signIn(url, 'alice')).fetch(`${url}/api/admin/x`)).status).toBe(200);
  });

  it("takes a token from a WebSocket's subprotocols", async () => {
    const protocols = [
      'chat',
      `base64url.bearer.authorization.k8s.io.${Buffer.from(cluster.tokenFor('robot')).toString('base64url')}`,
    ];
    const { headers, socket } = await openWebSocket(`${url}/api/`, { protocols });
    socket.close();
    expect(headers).toMatchObject({ 'x-forwarded-user': 'robot', 'sec-websocket-protocol': 'chat' });
  });

  it('takes a client certificate of the listed CA only', async () => {
    expect(await userAt('/api/', showing(clientCA, '/CN=robot-1'))).toBe('robot-1');
    expect(await userAt('/api/', showing(proxyCA, '/CN=robot-1'))).toBe(403);
  });

  it("believes the listed front proxy's headers, and nobody else's", async () => {
    const headers = {
      'x-remote-user': 'robot-2',
      'x-remote-group': ['a,b', 'c'],
      'x-remote-extra-acme.test%2Ft%C3%A9am': 'x',
    };
    expect(await userAt('/api/', showing(proxyCA, '/CN=gateway', headers))).toBe('robot-2');
    expect(cluster.calls.at(-1).body.spec).toMatchObject({
      groups: ['a,b', 'c', 'system:authenticated'],
      extra: { 'acme.test/téam': ['x'] },
    });
    expect(await userAt('/api/', showing(proxyCA, '/CN=gateway', { 'x-remote-user': ['robot-2', 'eve'] }))).toBe(403);
    expect(await userAt('/api/', showing(proxyCA, '/CN=other', headers))).toBe(403);
    expect(await userAt('/api/', showing(clientCA, '/CN=gateway', headers))).toBe(403);
    expect(await userAt('/api/', { headers })).toBe(403);
  });

  it('answers 503 when no review can be had', async () => {
    cluster.down = true;
    expect(await userAt('/api/', bearer(cluster.tokenFor('robot')))).toBe(503);
  });
});
