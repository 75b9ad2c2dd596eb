import { constants, getPriority, setPriority } from 'node:os';
import { parentPort } from 'node:worker_threads';
import { sameSecret } from '../../../keys/digests.js';
import { apr1 } from './apr1.js';
import type { Hash } from './file.js';

export interface Attempt {
  readonly password: string;
  readonly hash: Hash;
}

giveWayToRequests();

parentPort?.on('message', async (attempt: Attempt) => parentPort?.postMessage(await isRight(attempt)));

async function isRight({ password, hash: { scheme, text } }: Attempt): Promise<boolean> {
  if (scheme === 'bcrypt') return (await import('@node-rs/bcrypt')).verifySync(password, text);
  return sameSecret(apr1(password, text.split('$')[2] ?? ''), text);
}

/** When cores are short, sign-ins wait and those who are signed in do not. Only on Linux has a thread its own priority. */
function giveWayToRequests(): void {
  try {
    if (process.platform === 'linux') setPriority(Math.min(getPriority() + 10, constants.priority.PRIORITY_LOW));
  } catch {
    // A sandbox may forbid it, and passwords are checked all the same.
  }
}
