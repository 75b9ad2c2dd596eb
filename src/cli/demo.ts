import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DEFAULT_HTTP, formatAddress } from '../config/listen.js';
import { hashPassword } from '../identity/providers/htpasswd/hashing.js';
import { serve } from '../server/serve.js';
import { createDemoApp } from './demo-app.js';
import { invocationOf, withHelp } from './invocation.js';
import { untilStopped } from './serve.js';

const USER = 'demo';

const HELP = `Runs Postern on loopback, in front of a small app that shows who is calling and which headers arrived.
It prints the address, a user and a new password, and keeps nothing once it stops.

Usage:
  postern demo [--http-address 127.0.0.1:4180]

It takes the same flags as the server; see postern --help.`;

export const run = withHelp(HELP, async (args) => {
  const app = createDemoApp().listen(0, '127.0.0.1');
  await once(app, 'listening');
  const folder = mkdtempSync(join(tmpdir(), 'postern-demo-'));
  try {
    const password = randomBytes(10).toString('hex');
    const config = await writeConfig(folder, (app.address() as AddressInfo).port, password);
    const starting = serve(invocationOf(['--config', config, ...args]));
    await untilStopped(
      starting.then((running) => {
        console.log(welcome(running.config.publicUrl, password));
        return running;
      }),
    );
    return 0;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
});

async function writeConfig(folder: string, appPort: number, password: string): Promise<string> {
  const rules = [
    { path: '/public/', allow: 'anyone' },
    { path: '/admin/', allow: { groups: ['admins'] } },
    { allow: 'authenticated' },
  ];
  const files = {
    'users.htpasswd': `${USER}:${await hashPassword(password)}\n`,
    'groups.json': {
      apiVersion: 'user.openshift.io/v1',
      kind: 'Group',
      metadata: { name: 'developers' },
      users: [USER],
    },
    'postern.json': {
      listen: { http: formatAddress({ ...DEFAULT_HTTP, port: (await isDefaultPortFree()) ? DEFAULT_HTTP.port : 0 }) },
      store: 'data',
      log: { format: 'pretty' },
      shutdown: { delay: 0 },
      manifests: ['groups.json'],
      identityProviders: [{ name: 'demo', type: 'HTPasswd', htpasswd: { fileData: { file: 'users.htpasswd' } } }],
      upstreams: [{ url: `http://127.0.0.1:${appPort}`, rules }],
    },
  };
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(folder, name), typeof content === 'string' ? content : JSON.stringify(content), { mode: 0o600 });
  }
  return join(folder, 'postern.json');
}

function isDefaultPortFree(): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = createServer().on('error', () => resolve(false));
    probe.listen(DEFAULT_HTTP, () => probe.close(() => resolve(true)));
  });
}

function welcome(url: string, password: string): string {
  return `
  Postern is running in front of a sample app.

    URL:       ${url}
    User:      ${USER}
    Password:  ${password}

  Or, from another terminal:

    curl -u ${USER}:${password} -H 'X-CSRF-Token: 1' ${url}/

  Press Ctrl+C to stop.
`;
}
