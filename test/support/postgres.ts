import { execFileSync } from 'node:child_process';
import { chownSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect, vi } from 'vitest';
import { atEnd, findProgram, folderWith, freePort, launch, run } from './programs.js';

export const POSTGRES = ['initdb', 'postgres'];
export const POSTGRES_TOOLS = [...POSTGRES, 'pg_basebackup', 'pg_dump', 'pg_restore'];

/** Options for `newDatabase`. */
export const ENGLISH = "TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en-US'";

let databases = 0;
let copies = 0;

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
  return serve(data, user, await freePort(), Boolean(tls));
}

/** Runs one or more statements on a connection of their own, and returns the rows of a single one. */
export async function sql(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

/** Runs one of PostgreSQL's programs, and throws if it fails. */
export async function runTool(name, args, options = {}) {
  const { code, stderr } = await run(findProgram(name), args, options);
  if (code !== 0) throw new Error(`${name}: ${stderr}`);
}

/** Starts a server on a data folder. */
async function serve(data, user, port, ssl) {
  const urlOf = (database) => `postgres://postern:hunter2@127.0.0.1:${port}/${database}`;
  let server;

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
    data,
    async start() {
      const args = ['-D', data, '-p', port, '-h', '127.0.0.1', '-k', '', '-c', 'fsync=off', '-c', `ssl=${ssl}`];
      server = launch(findProgram('postgres'), args.map(String), { ...user, endWith: 'SIGQUIT' });
      atEnd(() => server.child.exitCode === null && postgres.resume());
      await vi.waitFor(() => expect(server.output()).toMatch(/ready to accept (read-only )?connections/), 60_000);
    },
    stop: () => server.stop('SIGINT'),
    /** Starts this server's data, once it is stopped, on another port. */
    startAt: (at) => serve(data, user, at, ssl),
    hang: () => signalAll('SIGSTOP'),
    resume: () => signalAll('SIGCONT'),
    /** The URL of a new, empty database. */
    async newDatabase(options = '') {
      const name = `test_${databases++}`;
      await sql(urlOf('postgres'), `CREATE DATABASE ${name} ${options}`);
      return urlOf(name);
    },
    /** Takes a base backup. `start` runs a server on it, on a free port unless it is given one. */
    async baseBackup(...flags) {
      const copy = join(user.cwd, `copy-${copies++}`);
      await runTool('pg_basebackup', ['-d', urlOf('postgres'), '-D', copy, '-c', 'fast', '--no-sync', ...flags], user);
      return { data: copy, start: async (at?) => serve(copy, user, at ?? (await freePort()), ssl) };
    },
  };
  await postgres.start();
  return postgres;
}
