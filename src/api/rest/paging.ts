import { z } from 'zod';
import type { Resource } from '../../resources/kind.js';
import { byNamespaceAndName } from '../../store/objects.js';
import { StatusError } from '../status.js';

/** The revision of the first page, and the namespace and name that the last page ended with. */
const bookmark = z.tuple([z.int(), z.string(), z.string()]);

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
 * The part of a sorted list that `limit` and `continue` ask for. Later pages show later changes, but all carry the
 * first one's revision, so a watch that starts from there misses nothing.
 */
export function pageOf<T extends Resource>(all: readonly T[], query: URLSearchParams, current: number): Page<T> {
  const token = query.get('continue');
  const [revision, namespace, name] = token ? readBookmark(token) : [current, '', ''];
  const previous = { apiVersion: '', kind: '', metadata: { namespace, name } };
  const rest = all.filter((object) => byNamespaceAndName(object, previous) > 0);
  const items = rest.slice(0, wholeNumber(query, 'limit') || undefined);
  const resourceVersion = String(revision);
  if (items.length === rest.length) return { metadata: { resourceVersion }, items };
  const last = items.at(-1)?.metadata;
  const next = Buffer.from(JSON.stringify([revision, last?.namespace ?? '', last?.name])).toString('base64url');
  return { metadata: { resourceVersion, continue: next, remainingItemCount: rest.length - items.length }, items };
}

function readBookmark(token: string): z.output<typeof bookmark> {
  try {
    return bookmark.parse(JSON.parse(Buffer.from(token, 'base64url').toString()));
  } catch {
    throw new StatusError(400, 'the continue token is not valid; list again without it');
  }
}
