import cluster from 'node:cluster';
import { describeError } from '../faults/fault.js';
import { type Running, serve } from '../server/serve.js';
import type { Report } from '../server/workers.js';
import { invocationOf } from './invocation.js';

const LAST_LINES_MS = 2000;

export async function run(args: string[]): Promise<number> {
  const starting = serve(invocationOf(args));
  const stopped = untilStopped(starting);
  if (cluster.isWorker) {
    // The first process says what is wrong, once, for all of them.
    stopped.catch(() => undefined);
    const failure = await starting.then(() => undefined, describeError);
    await new Promise((resolve) => process.send?.({ postern: 'started', failure } satisfies Report, resolve));
    if (failure) return 1;
  }
  await stopped;
  // The exit waits for the last log lines to leave, which a reader that is stuck would put off for ever.
  setTimeout(() => process.exit(0), LAST_LINES_MS);
  return 0;
}

/** SIGTERM drains. SIGINT, from a person at a terminal, stops at once. */
export async function untilStopped(starting: Promise<Running>): Promise<void> {
  const signalled = new Promise<NodeJS.Signals>((resolve) => {
    process.on('SIGTERM', resolve).once('SIGINT', resolve);
    // Ctrl-C reaches a worker twice, from the terminal and from the first process. It must still close the store.
    if (cluster.isWorker) process.on('SIGINT', resolve);
  });
  const running = await starting;
  await running.stop((await signalled) === 'SIGTERM');
}
