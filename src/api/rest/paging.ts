import type { Resource, StoredKind } from '../../resources/kind.js';
import { compareKeys, type Key } from '../../store/order.js';
import type { Store } from '../../store/store.js';
import { StatusError } from '../status.js';
import { decodeToken, encodeToken } from './continue-token.js';

/** How many objects are read at a time. The smallest batch takes in a short list whole, so its length is known. */
const SMALLEST_BATCH = 100;
const LARGEST_BATCH = 1000;

export interface Page<T> {
  readonly metadata: { resourceVersion: string; continue?: string; remainingItemCount?: number };
  readonly items: readonly T[];
}

/** Which objects a list is of. */
interface Listing<T extends Resource> {
  readonly kind: StoredKind<T>;
  readonly namespace?: string;
  /** The name of the one object that can pass, if the list is limited to it. */
  readonly name?: string;
  passes(object: T): boolean;
}

/** Objects that pass, in order. */
interface Matches<T> {
  readonly objects: T[];
  /** Whether these are all that the list has left. */
  readonly complete: boolean;
}

export function wholeNumber(query: URLSearchParams, parameter: string): number {
  const text = query.get(parameter) || '0';
  if (!/^\d{1,15}$/.test(text)) throw new StatusError(400, `${parameter} must be a whole number`);
  return Number(text);
}

/**
 * The part of a list that `limit` and `continue` ask for. Later pages show later changes, but all carry the first
 * one's version, so a watch that starts from there misses nothing.
 */
export async function readPage<T extends Resource>(
  store: Store,
  query: URLSearchParams,
  listing: Listing<T>,
): Promise<Page<T>> {
  const limit = wholeNumber(query, 'limit') || Infinity;
  // Taken first: a watch from here may repeat a change that the list shows, but cannot miss one.
  await store.sync();
  const { revision, version } = store;
  const text = query.get('continue');
  const token = text ? await decodeToken(text, store, listing.namespace) : undefined;
  const resourceVersion = token?.listVersion ?? version;

  const { objects, complete } = await findMatches(store, listing, token?.after, limit);
  const items = objects.slice(0, limit);
  const last = items.at(-1)?.metadata;
  if (!last || objects.length <= limit) return { metadata: { resourceVersion }, items };

  const after = { namespace: last.namespace, name: last.name };
  const next = encodeToken({ listVersion: resourceVersion, revision, version, after });
  // To count the rest of a long list would cost as much as to read it.
  const remainingItemCount = complete ? objects.length - limit : undefined;
  return { metadata: { resourceVersion, continue: next, remainingItemCount }, items };
}

/** Reads on until more than `limit` objects have passed, which shows that there is another page, or the list ends. */
async function findMatches<T extends Resource>(
  store: Store,
  { kind, namespace, name, passes }: Listing<T>,
  start: Key | undefined,
  limit: number,
): Promise<Matches<T>> {
  const isNext = (object: T): boolean => (!start || compareKeys(object.metadata, start) > 0) && passes(object);
  if (name !== undefined) {
    const object = await store.get(kind, name, namespace);
    return { objects: object && isNext(object) ? [object] : [], complete: true };
  }
  // One statement reads a list that is not paged, so that it is of one moment.
  if (limit === Infinity) return { objects: (await store.list(kind, { namespace })).filter(isNext), complete: true };

  const objects: T[] = [];
  let after = start;
  let size = Math.min(Math.max(limit + 1, SMALLEST_BATCH), LARGEST_BATCH);
  for (;;) {
    const batch = await store.range(kind, { namespace, after, limit: size });
    objects.push(...batch.filter(passes));
    const complete = batch.length < size;
    if (complete || objects.length > limit) return { objects, complete };
    after = batch.at(-1)?.metadata;
    size = Math.min(size * 2, LARGEST_BATCH);
  }
}
