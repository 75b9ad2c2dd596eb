import { execFileSync } from 'node:child_process';
import { chownSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect, vi } from 'vitest';
import { atEnd, findProgram, folderWith, freePort, launch, run } from './programs.js';

export const POSTGRES = ['initdb', 'postgres'];

/** PostgreSQL refuses to run as root. */
function unprivileged() {
  if (process.getuid() !== 0) return {};
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody'])));
  return { uid, gid };
}

/** A real PostgreSQL on loopback, which can be stopped, hung and started again. `tls` is `{ cert, key }`. */
export async function startPostgres({ auth = 'trust', tls } = {}) {
  const folder = folderWith({ password: 'hunter2' });
  const user = { ...unprivileged(), cwd: folder };
  if (user.uid) chownSync(folder, user.uid, user.gid);
  const data = join(folder, 'data');
  const made = await run(
    findProgram('initdb'),
    ['-D', data, '-U', 'postern', '-A', auth, '--pwfile=password', '-E', 'UTF8', '--locale=C', '--no-sync'],
    user,
  );
  if (made.code !== 0) throw new Error(made.stderr);
  for (const [name, content] of Object.entries(tls ? { 'server.crt': tls.cert, 'server.key': tls.key } : {})) {
    writeFileSync(join(data, name), content, { mode: 0o600 });
    if (user.uid) chownSync(join(data, name), user.uid, user.gid);
  }
  const port = await freePort();
  const urlOf = (database) => `postgres://postern:hunter2@127.0.0.1:${port}/${database}`;
  let server;
  let databases = 0;

  const signalAll = (signal) => {
    const { pid } = server.child;
    process.kill(pid, signal);
    for (const child of readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean)) {
      try {
        process.kill(Number(child), signal);
      } catch {
        // That connection has just ended.
      }
    }
  };
  const postgres = {
    port,
    async start() {
      const args = [
        '-D',
        data,
        '-p',
        port,
        '-h',
        '127.0.0.1',
        '-k',
        '',
        '-c',
        'fsync=off',
        '-c',
        `ssl=${Boolean(tls)}`,
      ];
      server = launch(findProgram('postgres'), args.map(String), { ...user, endWith: 'SIGQUIT' });
      atEnd(() => server.child.exitCode === null && postgres.resume());
      await vi.waitFor(() => expect(server.output()).toContain('ready to accept connections'), 60_000);
    },
    stop: () => server.stop('SIGINT'),
    hang: () => signalAll('SIGSTOP'),
    resume: () => signalAll('SIGCONT'),
    /** The URL of a new, empty database. */
    async newDatabase() {
      const name = `test_${databases++}`;
      const client = new pg.Client(urlOf('postgres'));
      await client.connect();
      await client.query(`CREATE DATABASE ${name}`).finally(() => client.end());
      return urlOf(name);
    },
  };
  await postgres.start();
  return postgres;
}
