import { StatusError } from '../status.js';

const MAX_DEPTH = 64;

/** Lets the code that follows recurse, and assign by key, without care. */
export function requirePlain<T>(value: T, depth = 0): T {
  if (typeof value !== 'object' || value === null) return value;
  if (depth === MAX_DEPTH) throw new StatusError(400, `the object nests deeper than ${MAX_DEPTH} levels`);
  if (Object.hasOwn(value, '__proto__')) throw new StatusError(400, 'no field may be named "__proto__"');
  for (const child of Object.values(value)) requirePlain(child, depth + 1);
  return value;
}
