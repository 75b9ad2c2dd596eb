import { Outage } from '../faults/outage.js';

const MAX_WAIT_MS = 10_000;

/** Runs this process's transactions one at a time. One that has waited too long fails, and is never run. */
export function writeQueue(): <R>(work: () => Promise<R>) => Promise<R> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) =>
    new Promise((resolve, reject) => {
      let late = false;
      const timer = setTimeout(() => {
        late = true;
        reject(new Outage('the store', `earlier writes have held it for ${MAX_WAIT_MS / 1000} s`));
      }, MAX_WAIT_MS);
      last = last.then(() => {
        clearTimeout(timer);
        return late ? undefined : work().then(resolve, reject);
      });
    });
}
