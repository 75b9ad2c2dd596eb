import type { Resource } from '../../resources/kind.js';
import type { Store } from '../../store/store.js';
import { StatusError } from '../status.js';
import { decodeToken, encodeToken } from './continue-token.js';
import { findMatches, type Listing } from './matches.js';

export interface Page<T> {
  readonly metadata: { resourceVersion: string; continue?: string; remainingItemCount?: number };
  readonly items: readonly T[];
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
