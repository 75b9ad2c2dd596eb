/** What one read from a socket gives when the sender is ahead of Postern. */
export const FULL_READ_BYTES = 64 * 1024;

let prepared = false;

/**
 * Each read gets a new buffer, and a collection frees tens of megabytes of them at once. glibc returns that memory to
 * the kernel, only to fault it in again, which can take most of a large transfer's time. It stops once it has seen a
 * block of this size freed (mallopt(3), on the dynamic threshold). The block is never touched, so it takes no memory.
 */
export function prepareForLargeBodies(): void {
  if (prepared) return;
  prepared = true;
  Buffer.allocUnsafeSlow(31 * 2 ** 20);
}
