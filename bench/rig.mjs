// Processes, ports and files for a benchmark run. Everything listens on loopback, and ends with the run.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { availableParallelism, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** What is measured has one core to itself. The load and the app share the others. */
export const SUBJECT_CORE = '0';
export const OTHER_CORES = `1-${availableParallelism() - 1}`;

export const folder = mkdtempSync(join(tmpdir(), 'postern-bench-'));
// nginx and Apache drop root, and must still read their files.
chmodSync(folder, 0o755);

const running = new Set();
process.on('exit', () => {
  for (const child of running) child.kill();
  rmSync(folder, { recursive: true, force: true });
});
process.on('SIGINT', () => process.exit(130));

export function file(name, content) {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

const given = new Set();

/** The kernel may offer a port again before its server has taken it. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  if (given.has(port)) return freePort();
  given.add(port);
  return port;
}

function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect')
    .then(Boolean, () => false)
    .finally(() => socket.destroy());
}

/** Starts a server, and waits until it listens. `startMs` is how long that took. */
export async function start(port, command, { cores = SUBJECT_CORE, env } = {}) {
  const logFile = file(`logs/${port}`, '');
  const log = openSync(logFile, 'a');
  const began = performance.now();
  const child = spawn('taskset', ['-c', cores, ...command], {
    stdio: ['ignore', log, log],
    // Reading extra CAs would add the same long time to every start of Node.js, and flatter the ratios.
    env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin`, NODE_EXTRA_CA_CERTS: '', ...env },
  });
  running.add(child);
  const exited = once(child, 'exit').then(() => running.delete(child));
  while (!(await accepts(port))) {
    if (!running.has(child) || performance.now() - began > 180_000) {
      throw new Error(`${command.join(' ')} did not start:\n${readFileSync(logFile, 'utf8')}`);
    }
    await sleep(2);
  }
  const status = (field) =>
    Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024;
  return {
    url: `http://127.0.0.1:${port}`,
    startMs: performance.now() - began,
    memoryMib: () => status('VmRSS'),
    peakMemoryMib: () => status('VmHWM'),
    descriptors: () => readdirSync(`/proc/${child.pid}/fd`).length,
    stop: () => child.kill('SIGINT') && exited,
  };
}

/** Runs `scenario`, and stops every server that it started. */
export async function tidily(scenario) {
  const before = new Set(running);
  await scenario();
  await Promise.all(
    [...running].filter((child) => !before.has(child)).map((child) => child.kill() && once(child, 'exit')),
  );
}
