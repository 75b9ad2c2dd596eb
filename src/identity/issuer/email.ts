/** `value` if it is one address whose domain is beyond doubt. Quoted forms, legal as they are, do not count. */
export function plainAddress(value: unknown): string | undefined {
  if (typeof value !== 'string' || value.length > 254) return undefined;
  return /^[^\s\p{C}@",;:<>()[\]\\]+@[\p{L}\p{N}_-]+(\.[\p{L}\p{N}_-]+)*$/u.test(value) ? value : undefined;
}
