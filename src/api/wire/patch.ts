import { applyJsonPatch, PatchError } from '../../resources/json-patch.js';
import { isMapping } from '../../settings/values.js';
import { StatusError } from '../status.js';
import { requirePlain } from './plain.js';

type Mapping = Record<string, unknown>;

/**
 * The lists that a strategic merge patch merges, by field name, with the key that tells their items apart. The items of
 * one with no key are their own. Every other list is replaced whole.
 */
export const MERGED_LISTS: ReadonlyMap<string, string | undefined> = new Map([
  ['secrets', 'name'],
  ['webhooks', 'name'],
  ['matchConditions', 'name'],
  ['ownerReferences', 'uid'],
  ['finalizers', undefined],
]);

const FORMS = new Map<string, (object: unknown, patch: unknown) => unknown>([
  ['application/json-patch+json', applyJsonPatch],
  ['application/merge-patch+json', merge],
  ['application/strategic-merge-patch+json', mergeStrategically],
]);

export const PATCH_TYPES = [...FORMS.keys()];

/** The function that applies patches of this media type. It changes neither of its arguments. */
export function patcherFor(mediaType: string): (object: unknown, patch: unknown) => unknown {
  const apply = FORMS.get(mediaType);
  if (!apply) {
    const advice = mediaType.includes('apply-patch') ? 'apply without --server-side' : `use ${PATCH_TYPES.join(', ')}`;
    throw new StatusError(415, `a patch of type "${mediaType}" is not supported; ${advice}`);
  }
  return (object, patch) => {
    try {
      return requirePlain(apply(object, requirePlain(patch)));
    } catch (error) {
      if (!(error instanceof PatchError)) throw error;
      throw new StatusError(422, `the patch cannot be applied: ${error.message}`);
    }
  };
}

function membersOf(value: unknown): Map<string, unknown> {
  return new Map(isMapping(value) ? Object.entries(value) : []);
}

function listIn(members: Map<string, unknown>, field: string): unknown[] {
  const list = members.get(field);
  return Array.isArray(list) ? list : [];
}

/** RFC 7396. */
function merge(target: unknown, patch: unknown): unknown {
  if (!isMapping(patch)) return patch;
  const members = membersOf(target);
  for (const [field, value] of Object.entries(patch)) {
    if (value === null) members.delete(field);
    else members.set(field, merge(members.get(field), value));
  }
  return Object.fromEntries(members);
}

function mergeStrategically(target: unknown, patch: unknown): unknown {
  if (!isMapping(patch)) return patch;
  const { $patch: mode = 'merge', $retainKeys: retained, ...changes } = patch;
  if (mode === 'delete') return {};
  if (mode !== 'merge' && mode !== 'replace') throw new PatchError('$patch must be merge, replace or delete');
  const members = membersOf(mode === 'merge' ? target : {});
  const directives: [string, string, unknown[]][] = [];
  for (const [field, value] of Object.entries(changes)) {
    const [, directive, list = ''] = /^\$(setElementOrder|deleteFromPrimitiveList)\/(.+)/.exec(field) ?? [];
    if (directive && !Array.isArray(value)) throw new PatchError(`${field} must be a list`);
    if (directive) directives.push([directive, list, value as unknown[]]);
    else if (value === null) members.delete(field);
    else if (Array.isArray(value) && MERGED_LISTS.has(field)) {
      members.set(field, mergeList(field, listIn(members, field), value));
    } else members.set(field, mergeStrategically(members.get(field), value));
  }
  for (const [directive, field, items] of directives.filter(([, field]) => members.has(field))) {
    const ranks = new Map(items.map((item, at) => [identityOf(field, item), at]));
    const rankOf = (item: unknown): number => ranks.get(identityOf(field, item)) ?? items.length;
    const list = listIn(members, field);
    if (directive === 'setElementOrder')
      members.set(
        field,
        list.toSorted((a, b) => rankOf(a) - rankOf(b)),
      );
    else
      members.set(
        field,
        list.filter((item) => rankOf(item) === items.length),
      );
  }
  const kept = new Set(Array.isArray(retained) ? retained : members.keys());
  return Object.fromEntries([...members].filter(([field]) => kept.has(field)));
}

function identityOf(field: string, item: unknown): unknown {
  const key = MERGED_LISTS.get(field);
  if (key === undefined) return item;
  if (!isMapping(item) || typeof item[key] !== 'string') throw new PatchError(`each item of ${field} needs a ${key}`);
  return item[key];
}

function mergeList(field: string, list: unknown[], patch: unknown[]): unknown[] {
  const modeOf = (item: unknown): unknown => (item as Mapping | null)?.$patch;
  if (patch.some((item) => modeOf(item) === 'replace')) return patch.filter((item) => modeOf(item) === undefined);
  const items = new Map(list.map((item) => [identityOf(field, item), item]));
  for (const item of patch) {
    const identity = identityOf(field, item);
    if (modeOf(item) === 'delete') items.delete(identity);
    else items.set(identity, mergeStrategically(items.get(identity), item));
  }
  return [...items.values()];
}
