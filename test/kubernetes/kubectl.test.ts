import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { createCA } from '../support/certificates.js';
import { Visitor } from '../support/client.js';
import { copyExample } from '../support/examples.js';
import { htpasswd, launchPostern, POSTERN, runPostern } from '../support/postern.js';
import { describeWith, freePort, launch, run } from '../support/programs.js';
import { mayImpersonate, POSTERN_TOKEN, startCluster, tokenSecret } from './cluster.js';

describeWith(['kubectl'], 'kubectl, through the example', () => {
  const ca = createCA();
  let cluster;
  let cwd;
  let env;
  let login;
  const kubectl = (command, options) => run('kubectl', command.split(' '), { cwd, env, ...options });
  const start = (command) => launch('kubectl', command.split(' '), { cwd, env });
  const userAt = (part) => cluster.seen.findLast(({ url }) => url.includes(part)).headers['impersonate-user'];

  beforeAll(async () => {
    const { cert, key } = ca.server();
    const port = await freePort();
    const objects = [tokenSecret('second', 'rotated'), ...mayImpersonate({ kind: 'Group', name: 'developers' }, 'bob')];
    cluster = await startCluster(ca, objects);
    cwd = copyExample(
      'kubernetes-front',
      { 8443: port, 6443: cluster.port },
      {
        ...{ 'tls.crt': cert, 'tls.key': key, 'cluster-ca.crt': ca.cert },
        ...{ 'postern.token': `${POSTERN_TOKEN} \r\n`, 'users.htpasswd': htpasswd('alice', 'carol') },
      },
    );
    await launchPostern(['--config', 'postern.yaml'], { cwd });
    const kubeconfig = join(cwd, 'kubeconfig');
    env = { PATH: process.env.PATH, HOME: cwd, KUBECONFIG: kubeconfig, KUBECTL_PORT_FORWARD_WEBSOCKETS: 'false' };
    login = ['login', `https://localhost:${port}`, '--certificate-authority', ca.certFile];
    expect(await runPostern([...login, '-u', 'alice'], { env, input: 'alice-secret\n' })).toMatchObject({
      code: 0,
      stderr: '',
    });
  });

  it("is the user on the cluster, with the cluster's roles", async () => {
    const { userInfo } = JSON.parse((await kubectl('auth whoami -o json')).stdout).status;
    expect(userInfo).toMatchObject({ username: 'alice', groups: ['developers', 'system:authenticated'] });
    expect(await kubectl('-n shop create serviceaccount robot')).toMatchObject({ code: 0 });
    expect((await kubectl('-n postern get secrets')).stderr).toContain('User "alice" cannot list resource "secrets"');
  });

  it('is signed in through a browser too', async () => {
    const own = { env: { ...env, KUBECONFIG: join(cwd, 'by-browser'), BROWSER: 'true' } };
    const command = launch(process.execPath, [POSTERN, ...login, '--web'], own);
    await expect.poll(command.output).toMatch(/https:\S+\n/);
    await new Visitor({ ca: ca.cert }).signIn(/https:\S+/.exec(command.output())[0], 'carol');
    expect(await command.exited).toMatchObject({ code: 0 });
    expect((await kubectl('auth whoami', own)).stdout).toMatch(/Username +carol/);
  });

  it('acts --as only those whom the cluster lets the user impersonate', async () => {
    expect((await kubectl('auth whoami --as bob')).stdout).toMatch(/Username +bob/);
    const { stderr } = await kubectl('-n postern get secrets --as bob --as-group system:masters');
    expect(stderr).toContain('User "alice" cannot impersonate resource "groups"');
  });

  it('watches', async () => {
    const watch = start('-n shop get serviceaccounts --watch');
    await expect.poll(watch.output).toContain('default');
    await kubectl('-n shop create serviceaccount latecomer');
    await expect.poll(watch.output).toContain('latecomer');
    await watch.stop();
  });

  it('runs exec over WebSocket', async () => {
    const result = await kubectl('-n shop exec -i web -- cat', { input: 'hello\n' });
    expect(result).toMatchObject({ code: 0, stdout: 'hello\n' });
    expect(userAt('/exec')).toBe('alice');
  });

  it('forwards a port over SPDY', async () => {
    const port = await freePort();
    const forwarder = start(`-n shop port-forward --address 127.0.0.1 web ${port}:80`);
    await expect.poll(forwarder.output).toContain('Forwarding from');
    const socket = connect(port, '127.0.0.1');
    socket.write('ping');
    expect(String(await once(socket, 'data'))).toBe('ping');
    expect(userAt('/portforward')).toBe('alice');
    socket.destroy();
    await forwarder.stop();
  });

  it("takes up Postern's token when it rotates", async () => {
    writeFileSync(join(cwd, 'postern.token'), 'rotated');
    const used = () => kubectl('get --raw /version').then(() => cluster.seen.at(-1).headers.authorization);
    await expect.poll(used).toBe('Bearer rotated');
  });

  it('follows a log until the user logs out', async () => {
    const logs = start('-n shop logs -f web');
    await expect.poll(logs.output).toContain('a line of the log');
    const token = (await kubectl('config view --raw -o jsonpath={.users[0].user.token}')).stdout;
    expect(await runPostern(['sign-out'], { env })).toMatchObject({ code: 0 });
    await logs.exited;
    expect((await kubectl(`get --raw /version --token ${token}`)).stderr).toContain('You must be logged in');
  });
});
