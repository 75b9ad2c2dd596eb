/** A copy, for text that outlives its request. A slice would keep the whole header or request line in memory. */
export function detached(text: string): string {
  return Buffer.from(text).toString();
}
