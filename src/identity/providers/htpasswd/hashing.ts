import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { sameSecret } from '../../../keys/digests.js';
import { turns } from '../turns.js';
import type { Hash } from './file.js';

const BCRYPT_COST = 10;
const WORKER_IDLE_MS = 30_000;

// bcrypt runs on libuv's four threads, which files and DNS need too. These limits are the process's, so they hold
// across providers and reloads.
const bcryptTurn = turns('the password check', 2);
const workerTurn = turns('the password check', 1);

/** A bcrypt hash, for a line of a password file. */
export function hashPassword(password: string): Promise<string> {
  return bcryptTurn(async () => (await import('@node-rs/bcrypt')).hash(password, BCRYPT_COST));
}

export async function matches(password: string, { scheme, text }: Hash): Promise<boolean> {
  if (password === '') return false;
  switch (scheme) {
    case 'bcrypt':
      return bcryptTurn(async () => (await import('@node-rs/bcrypt')).verify(password, text));
    case 'apr1':
      return sameSecret(await workerTurn(() => apr1(password, text.split('$')[2] ?? '')), text);
    case 'sha1':
      return sameSecret(`{SHA}${createHash('sha1').update(password).digest('base64')}`, text);
  }
}

let idle: { worker: Worker; timer: NodeJS.Timeout } | undefined;

/** Node.js has no MD5 off the main thread, so a worker does it. It costs memory, and ends when it is not needed. */
async function apr1(password: string, salt: string): Promise<string> {
  const worker = idle?.worker ?? new Worker(new URL('./apr1-worker.js', import.meta.url));
  clearTimeout(idle?.timer);
  idle = undefined;
  worker.ref();
  worker.postMessage({ password, salt });
  const [hash] = (await once(worker, 'message')) as [string];
  worker.unref();
  const retire = (): void => {
    idle = undefined;
    void worker.terminate();
  };
  idle = { worker, timer: setTimeout(retire, WORKER_IDLE_MS).unref() };
  return hash;
}
