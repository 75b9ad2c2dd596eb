import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, describe, it } from 'vitest';

const cleanups = [];
afterAll(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

/** Runs `cleanup` when the test file ends, the last registered first. */
export function atEnd(cleanup) {
  cleanups.push(cleanup);
}

export function findProgram(name) {
  const postgres = existsSync('/usr/lib/postgresql') ? readdirSync('/usr/lib/postgresql') : [];
  const folders = [...process.env.PATH.split(':'), '/usr/sbin', ...postgres.map((v) => `/usr/lib/postgresql/${v}/bin`)];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

/** A suite that needs other programs. Without them it is skipped by name, or fails if CI=true. */
export function describeWith(programs, title, suite) {
  const missing = programs.filter((name) => !findProgram(name)).join(', ');
  if (!missing) return describe(title, suite);
  if (process.env.CI !== 'true') {
    console.warn(`Skipped "${title}": it needs ${missing}.`);
    return describe.skip(`${title} (needs ${missing})`, suite);
  }
  return it(title, () => {
    throw new Error(`${missing} is not installed; scripts/test.sh installs it`);
  });
}

/** A new folder with these files in it, removed when the test file ends. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'postern-test-'));
  atEnd(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** A port below the range that the kernel hands out, so that no outgoing connection takes it meanwhile. */
export async function freePort() {
  for (;;) {
    const port = 10_000 + Math.floor(Math.random() * 22_000);
    const server = createServer().listen(port, '127.0.0.1');
    const free = await once(server, 'listening').then(
      () => true,
      () => false,
    );
    await new Promise((resolve) => server.close(resolve));
    if (free) return port;
  }
}

/** Starts a server of the test's own on loopback, and returns its port. */
export async function listen(server, port = 0) {
  await once(server.listen(port, '127.0.0.1'), 'listening');
  atEnd(() => {
    server.closeAllConnections?.();
    server.close();
  });
  return server.address().port;
}

/** Starts a program that is ended when the test file ends. `output()` is all that it has printed. */
export function launch(command, args, options = {}) {
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'pipe'], ...options });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      printed[name] += text;
    });
  }
  child.stdin.on('error', () => {});
  const exited = once(child, 'close').then(([code]) => ({ code, ...printed }));
  const stop = async (signal = 'SIGTERM') => {
    child.kill(signal);
    const force = setTimeout(() => child.kill('SIGKILL'), 15_000);
    return exited.finally(() => clearTimeout(force));
  };
  atEnd(() => stop(options.endWith));
  return { child, exited, stop, output: () => printed.stdout + printed.stderr };
}

/** Runs a program to its end, and returns `{ code, stdout, stderr }`. */
export function run(command, args, { input, ...options } = {}) {
  const program = launch(command, args, options);
  program.child.stdin.end(input);
  return program.exited;
}

/** Waits until a launched program listens on `port`. */
export async function untilListening(program, port) {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline && program.child.exitCode === null; ) {
    const socket = connect(port, '127.0.0.1');
    const open = await once(socket, 'connect').then(
      () => true,
      () => false,
    );
    socket.destroy();
    if (open) return;
    await sleep(30);
  }
  throw new Error(`nothing listens on port ${port}:\n${program.output()}`);
}
