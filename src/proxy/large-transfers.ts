/** A read gives this much only when its sender is ahead of Postern. */
const LARGE_READ_BYTES = 32 * 1024;

let prepared = false;

/**
 * In an upload or a tunnel each read gets a new buffer, and a collection frees tens of megabytes of them at once. glibc
 * returns that memory to the kernel, only to fault it in again, which can take two thirds of the time. It stops once it
 * has seen a block of this size freed (mallopt(3), on the dynamic threshold). The block is never touched, so it takes
 * no memory.
 */
export function watchForLargeTransfers(read: Buffer): void {
  if (prepared || read.length < LARGE_READ_BYTES) return;
  prepared = true;
  Buffer.allocUnsafeSlow(31 * 2 ** 20);
}
