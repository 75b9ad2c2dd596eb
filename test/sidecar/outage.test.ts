import { expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { Visitor } from '../support/client.js';
import { startPostern } from '../support/postern.js';
import { freePort } from '../support/programs.js';
import { QUICK_RECHECKS, signInAtHub, startSidecar } from '../support/sidecar.js';

it('a sidecar answers 503 while its hub hangs or is stopped, and the session goes on afterwards', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const client = { apiVersion: 'oauth.openshift.io/v1', kind: 'OAuthClient', metadata: { name: 'wiki' } };
  const objects = [{ ...client, secret: 'shh', grantMethod: 'auto', redirectURIs: [`http://${address}`] }];
  const [app, hub] = await Promise.all([startApp(), startPostern({}, { objects })]);
  const args = ['--client-id=wiki', '--client-secret=shh', `--upstream=${app.url}`, `--http-address=${address}`];
  const { url } = await startSidecar(hub, [...args, ...QUICK_RECHECKS]);
  const alice = new Visitor();
  await signInAtHub(alice, `${url}/oauth/start`, 'alice');
  const status = async () => (await alice.fetch(url)).status;
  expect(await status()).toBe(200);

  hub.child.kill('SIGSTOP');
  await expect.poll(status, { timeout: 30_000 }).toBe(503);
  await hub.stop('SIGKILL');
  expect(await status()).toBe(503);
  await hub.restart();
  await expect.poll(status).toBe(200);
});
