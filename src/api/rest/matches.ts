import type { Resource, StoredKind } from '../../resources/kind.js';
import { compareKeys, type Key } from '../../store/order.js';
import type { Store } from '../../store/store.js';

/** How many objects are read at a time. The smallest batch takes in a short list whole, so its length is known. */
const SMALLEST_BATCH = 100;
const LARGEST_BATCH = 1000;

/** Which objects a list is of. */
export interface Listing<T extends Resource> {
  readonly kind: StoredKind<T>;
  readonly namespace?: string;
  /** The only names that can pass, if they are known. */
  names?(): readonly string[] | undefined;
  passes(object: T): boolean;
}

/** Objects that pass, in order. */
interface Matches<T> {
  readonly objects: T[];
  /** Whether these are all that the list has left. */
  readonly complete: boolean;
}

/** Reads on until more than `limit` objects have passed, which shows that there is another page, or the list ends. */
export async function findMatches<T extends Resource>(
  store: Store,
  listing: Listing<T>,
  start: Key | undefined,
  limit: number,
): Promise<Matches<T>> {
  const { kind, namespace, passes } = listing;
  const isAhead = (key: Key): boolean => !start || compareKeys(key, start) > 0;
  const keys = listing.names?.()?.map((name) => ({ namespace, name }));
  if (keys) return fetchByKey(store, listing, keys.filter(isAhead).sort(compareKeys), limit);

  // One statement reads a list that is not paged, so that it is of one moment.
  if (limit === Infinity) {
    const all = await store.list(kind, { namespace });
    return { objects: all.filter((object) => isAhead(object.metadata) && passes(object)), complete: true };
  }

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

async function fetchByKey<T extends Resource>(
  store: Store,
  { kind, passes }: Listing<T>,
  keys: readonly Key[],
  limit: number,
): Promise<Matches<T>> {
  const objects: T[] = [];
  for (const { name, namespace } of keys) {
    if (objects.length > limit) return { objects, complete: false };
    const object = await store.get(kind, name, namespace);
    if (object && passes(object)) objects.push(object);
  }
  return { objects, complete: true };
}
