import { Outage } from '../../faults/outage.js';

const MAX_WAITING = 256;

type Turn = <T>(job: () => Promise<T>) => Promise<T>;

/**
 * Lets `atOnce` jobs run while the rest wait in order. When the queue is full, a job fails with an `Outage`.
 * @param dependency What the jobs wait for, in words that a user may see.
 */
export function turns(dependency: string, atOnce: number): Turn {
  const waiting: (() => void)[] = [];
  let running = 0;
  return async (job) => {
    if (running < atOnce) running++;
    else if (waiting.length < MAX_WAITING) await new Promise<void>((resolve) => waiting.push(resolve));
    else throw new Outage(dependency, `${MAX_WAITING} checks are already waiting for it`);
    try {
      return await job();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else running--;
    }
  };
}
