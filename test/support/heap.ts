import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const gc = runInNewContext('gc');

/** How many bytes stay in use after `keep` has been given 500 short slices, each of another header of 60 KB. */
export function retainedBy(keep) {
  gc();
  const before = process.memoryUsage().heapUsed;
  for (let count = 0; count < 500; count++) keep(Buffer.alloc(60_000, `visitor-${count}.test`).toString().slice(0, 30));
  gc();
  return process.memoryUsage().heapUsed - before;
}
