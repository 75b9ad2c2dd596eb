import { expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { createCA } from '../support/certificates.js';
import { request, Visitor } from '../support/client.js';
import { launchPostern } from '../support/postern.js';
import { folderWith } from '../support/programs.js';
import { startCluster } from '../support/sidecar.js';

it("runs on the arguments of oauth-proxy's usual pod, with only its ports and volumes moved", async () => {
  const [app, cluster, ca] = [await startApp(), await startCluster(), createCA()];
  const { cert, key } = ca.server();
  const tls = folderWith({ 'tls.crt': cert, 'tls.key': key });
  const args = [
    '--https-address=:0',
    '--provider=openshift',
    '--openshift-service-account=proxy',
    `--upstream=http://localhost:${app.port}`,
    `--tls-cert=${tls}/tls.crt`,
    `--tls-key=${tls}/tls.key`,
    '--cookie-secret=SECRET',
  ];
  const env = {
    KUBERNETES_SERVICE_HOST: '127.0.0.1',
    KUBERNETES_SERVICE_PORT: new URL(cluster.url).port,
    POSTERN_HTTP_ADDRESS: '127.0.0.1:0',
    POSTERN_SERVICE_ACCOUNT_DIR: folderWith({ namespace: 'myproject', token: 'of-the-pod', 'ca.crt': cluster.ca.cert }),
  };
  const sidecar = await launchPostern(args, { env });
  const url = `https://127.0.0.1:${sidecar.listen.https.split(':').at(-1)}`;
  const warnings = sidecar.logs().filter(({ level }) => level === 'warn');
  expect(warnings).toMatchObject([{ msg: expect.stringContaining('short enough to guess') }]);
  expect((await request(url, { ca: ca.cert })).status).toBe(403);

  const alice = await cluster.signIn(url, 'alice', { visitor: new Visitor({ ca: ca.cert }) });
  expect(cluster.callsTo('/oauth/token')[0].body).toMatchObject({
    client_id: 'system:serviceaccount:myproject:proxy',
    client_secret: 'of-the-pod',
    redirect_uri: `${url}/oauth/callback`,
  });
  expect((await alice.fetch(url)).json().headers).toMatchObject({
    'x-forwarded-user': 'alice',
    'x-forwarded-email': 'alice@cluster.local',
    authorization: `Basic ${btoa('alice:')}`,
  });
});
