import { keyOf, type Resource, type StoredKind } from '../resources/kind.js';
import type { Change, Store } from './store.js';

/**
 * Keeps an index in memory in step with all objects of one kind. `apply` gets each object as it was and as it is; one
 * of the two is missing when it is added or removed. Resolves, once all are in, to a function that stops it.
 */
export async function mirror<T extends Resource>(
  store: Store,
  kind: StoredKind<T>,
  apply: (before: T | undefined, after: T | undefined) => void,
): Promise<() => void> {
  const known = new Map<string, T>();
  let duringLoad: Change[] | undefined;

  const set = (key: string, after: T | undefined): void => {
    const before = known.get(key);
    if (after) known.set(key, after);
    else known.delete(key);
    if (before || after) apply(before, after);
  };
  const change = (event: Change): void => {
    if (event.object.kind !== kind.kind) return;
    duringLoad?.push(event);
    set(keyOf(event.object), event.type === 'DELETED' ? undefined : (event.object as T));
  };
  const reset = async (): Promise<void> => {
    const missed: Change[] = [];
    duringLoad = missed;
    const listed = await store.list(kind).finally(() => {
      duringLoad = undefined;
    });
    const current = new Map(listed.map((object) => [keyOf(object), object]));
    for (const key of new Set([...known.keys(), ...current.keys()])) set(key, current.get(key));
    // The list may be older than a change that arrived while it was read.
    for (const event of missed) change(event);
  };

  const stop = store.subscribe({ change, reset });
  await reset();
  return stop;
}
