import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { sameSecret } from '../../../keys/digests.js';
import { turns } from '../turns.js';
import type { Hash } from './file.js';
import type { Attempt } from './hashing-worker.js';

const BCRYPT_COST = 10;
const WORKERS = 2;
const WORKER_IDLE_MS = 10_000;

// The workers are the process's, so their limit holds across providers and reloads.
const inTurn = turns('the password check', WORKERS);
let idle: { worker: Worker; timer: NodeJS.Timeout }[] = [];

/** A bcrypt hash, for a line of a password file. */
export async function hashPassword(password: string): Promise<string> {
  return (await import('@node-rs/bcrypt')).hash(password, BCRYPT_COST);
}

export async function matches(password: string, hash: Hash): Promise<boolean> {
  if (password === '') return false;
  if (hash.scheme !== 'sha1') return inTurn(() => askWorker({ password, hash }));
  return sameSecret(`{SHA}${createHash('sha1').update(password).digest('base64')}`, hash.text);
}

/** A worker costs memory, so it ends when it is not needed. One that fails has ended by itself. */
async function askWorker(attempt: Attempt): Promise<boolean> {
  const waiting = idle.pop();
  clearTimeout(waiting?.timer);
  const worker = waiting?.worker ?? new Worker(new URL('./hashing-worker.js', import.meta.url));
  worker.ref();
  worker.postMessage(attempt);
  const [right] = (await once(worker, 'message')) as [boolean];
  worker.unref();
  const retire = (): void => {
    idle = idle.filter((each) => each.worker !== worker);
    void worker.terminate();
  };
  idle.push({ worker, timer: setTimeout(retire, WORKER_IDLE_MS).unref() });
  return right;
}
