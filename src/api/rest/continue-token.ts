import { z } from 'zod';
import type { Store } from '../../store/store.js';
import { StatusError } from '../status.js';

const name = z.string().refine((text) => !text.includes('\0'));

const token = z.object({
  /** The `resourceVersion` of the first page. */
  listVersion: z.string().regex(/^\d+$/),
  /** The store's latest change when the last page was read. */
  revision: z.int().nonnegative(),
  version: z.string(),
  /** The object that the last page ended with. */
  after: z.object({ namespace: name.optional(), name }),
});
export type ContinueToken = z.output<typeof token>;

/** The form that release 0.1 gave out, which does not say what history it is from. */
const oldToken = z.tuple([z.int(), z.string(), z.string()]);

export function encodeToken(value: ContinueToken): string {
  return Buffer.from(JSON.stringify(value)).toString('base64url');
}

/** Throws unless the token is sound, is for a list of this namespace, and is from the store's present history. */
export async function decodeToken(text: string, store: Store, namespace?: string): Promise<ContinueToken> {
  const json = parseJson(Buffer.from(text, 'base64url').toString());
  if (oldToken.safeParse(json).success) throw expired();
  const value = token.safeParse(json).data;
  if (!value || (namespace !== undefined && namespace !== value.after.namespace)) {
    throw new StatusError(400, 'the continue token is not valid; list again without it');
  }
  const isLatest = value.revision === store.revision && value.version === store.version;
  if (!isLatest && (await store.versionAt(value.revision)) !== value.version) throw expired();
  return value;
}

function expired(): StatusError {
  return new StatusError(410, 'the continue token is too old, or the store was restored since; list again without it');
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
