import { createHash } from 'node:crypto';
import { renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stringify } from 'yaml';
import { folderWith, freePort, launch, run } from './programs.js';

export const POSTERN = resolve('dist/cli/main.js');

/** The machine's extra CAs are of no use on loopback, and reading them would slow each of hundreds of starts. */
const ENV = { ...process.env, NODE_EXTRA_CA_CERTS: '' };

/** A password file in which each user's password is `<name>-secret`. SHA-1 keeps the tests quick. */
export function htpasswd(...names) {
  return names.map((name) => `${name}:{SHA}${createHash('sha1').update(`${name}-secret`).digest('base64')}\n`).join('');
}

export const LOCAL_PROVIDER = { name: 'local', type: 'HTPasswd', htpasswd: { fileData: { file: 'users.htpasswd' } } };

export const manifest = (objects) => objects.map((object) => stringify(object)).join('---\n');

export const groupObject = (name, users) => ({
  apiVersion: 'user.openshift.io/v1',
  kind: 'Group',
  metadata: { name },
  users,
});

/** Runs the built command to its end, and returns `{ code, stdout, stderr }`. */
export function runPostern(args, { through = [], ...options } = {}) {
  const [command, ...rest] = [...through, process.execPath, POSTERN, ...args];
  return run(command, rest, { ...options, env: { ...ENV, ...options.env } });
}

/**
 * Starts the built command as given, and waits until it listens. `logs()` parses its JSON lines.
 * `through` is a command that execs the rest of its arguments, such as `prlimit`. `main` is another build to run.
 */
export async function launchPostern(args, options) {
  // Postern chooses the port for ":0" before it binds it, and another test may take that port meanwhile.
  return launchOnce(args, options).catch((error) => {
    if (!error.message.includes('the port is already in use')) throw error;
    return launchOnce(args, options);
  });
}

async function launchOnce(args, { cwd, env, through = [], main = POSTERN } = {}) {
  const [command, ...rest] = [...through, process.execPath, main, ...args];
  const program = launch(command, rest, {
    cwd,
    env: { ...ENV, ...env },
    endWith: 'SIGINT',
  });
  const lines = () => program.output().split('\n').slice(0, -1);
  const logs = () => lines().flatMap((line) => (line.startsWith('{') ? [JSON.parse(line)] : []));
  const listening = () => logs().find(({ msg }) => msg === 'listening');
  for (const deadline = Date.now() + 60_000; !listening(); await sleep(20)) {
    if (program.child.exitCode !== null || Date.now() > deadline)
      throw new Error(`Postern did not start:\n${program.output()}`);
  }
  const { listen } = listening();
  const url = `${listen.http ? 'http' : 'https'}://127.0.0.1:${(listen.http ?? listen.https).split(':').at(-1)}`;
  return { ...program, url, listen, logs };
}

/**
 * Starts Postern in a new folder. Unless `config` says otherwise it listens on a free port, lets alice, bob and carol
 * sign in from users.htpasswd, and has `objects` as its manifest, policy.yaml.
 */
export async function startPostern(config = {}, { files, objects = [], args = [], env, through } = {}) {
  const full = {
    listen: { http: `127.0.0.1:${await freePort()}` },
    store: 'data',
    manifests: ['policy.yaml'],
    identityProviders: [LOCAL_PROVIDER],
    ...config,
  };
  const folder = folderWith({
    'postern.yaml': stringify(full),
    'users.htpasswd': htpasswd('alice', 'bob', 'carol'),
    'policy.yaml': manifest(objects),
    ...files,
  });
  const start = () => launchPostern(['--config', 'postern.yaml', ...args], { cwd: folder, env, through });
  const postern = {
    ...(await start()),
    folder,
    config: full,
    /** Replaces a file, and waits until Postern has reloaded or has said why not. */
    async rewrite(name, content) {
      const reloads = () => postern.logs().filter(({ msg }) => msg.startsWith('reloaded')).length;
      const before = reloads();
      writeFileSync(join(folder, '.next'), content);
      renameSync(join(folder, '.next'), join(folder, name));
      for (const deadline = Date.now() + 30_000; reloads() === before; await sleep(20)) {
        if (Date.now() > deadline) throw new Error(`Postern did not reload:\n${postern.output()}`);
      }
    },
    reconfigure: (changes) => postern.rewrite('postern.yaml', stringify({ ...full, ...changes })),
    async restart(signal = 'SIGINT') {
      await postern.stop(signal);
      Object.assign(postern, await start());
    },
  };
  return postern;
}
