import cluster, { type Worker } from 'node:cluster';
import { once } from 'node:events';
import type { Logger } from 'pino';
import type { Config } from '../config/schema.js';

/** A worker that dies young is replaced after a pause, so that a broken config does not spin. */
const YOUNG_MS = 5000;
const PAUSE_MS = 1000;
/** Hands a worker the ports that the first process chose. */
const LISTEN_VARIABLE = '_POSTERN_LISTEN';

/** What a worker tells the first process: that it listens, or why it cannot. */
export type Report = { readonly postern: 'started'; readonly failure?: string };

export function inheritedListen(env: Config['env']): Config['listen'] | undefined {
  return cluster.isWorker ? JSON.parse(env[LISTEN_VARIABLE] ?? '{}') : undefined;
}

/** Runs this same command in `count` workers, which share the listeners. Resolves to a function that stops them. */
export async function startWorkers(
  count: number,
  listen: Config['listen'],
  log: Logger,
): Promise<(gently: boolean) => Promise<void>> {
  const alive = new Set<Worker>();
  let state: 'starting' | 'running' | 'stopping' = 'starting';

  const fork = (): Promise<void> => {
    const bornAt = Date.now();
    const worker = cluster.fork({ [LISTEN_VARIABLE]: JSON.stringify(listen) });
    alive.add(worker);
    // A message to a worker that has just died fails here; its exit is dealt with below.
    worker.on('error', () => undefined);
    return new Promise((resolve, reject) => {
      worker.on('message', (report: Report) => {
        if (report.postern === 'started') report.failure ? reject(new Error(report.failure)) : resolve();
      });
      worker.on('exit', (code, signal) => {
        alive.delete(worker);
        reject(new Error(`a worker ended before it was ready (${signal ?? code})`));
        if (state === 'stopping') return;
        if (state === 'running') log.error({ pid: worker.process.pid, code, signal }, 'a worker died; replacing it');
        setTimeout(replace, Date.now() - bornAt < YOUNG_MS ? PAUSE_MS : 0);
      });
    });
  };
  const replace = (): void => {
    if (state !== 'stopping') fork().catch(({ message }) => log.error({ reason: message }, 'a worker could not start'));
  };
  const stop = async (gently: boolean): Promise<void> => {
    state = 'stopping';
    const exits = [...alive].map((worker) => once(worker.process, 'exit').catch(() => undefined));
    for (const worker of alive) worker.process.kill(gently ? 'SIGTERM' : 'SIGINT');
    await Promise.all(exits);
  };

  try {
    // One goes ahead, so that a fault is found once, and a new store is set up once.
    await fork();
    await Promise.all(Array.from({ length: count - 1 }, fork));
  } catch (error) {
    await stop(false);
    throw error;
  }
  state = 'running';
  return stop;
}
