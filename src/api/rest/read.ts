import type { Resource } from '../../resources/kind.js';
import type { ApiCall } from '../endpoint.js';
import { notFound } from '../status.js';
import { Age, Name, tableOf, wantsTable } from '../wire/table.js';
import { type Page, readPage } from './paging.js';
import { type Filter, fieldFilter, labelFilter } from './selectors.js';
import { namespaceIn, type Served, shown, storageOf } from './served.js';

/** The object that the path names, as it is stored. */
export async function find<T extends Resource>(call: ApiCall, served: Served<T>): Promise<T> {
  const { name = '' } = call.action;
  const object = await storageOf(served).get(call.store, name, namespaceIn(call, served.kind));
  if (!object) throw notFound(served.kind, name);
  return object;
}

/** What a list, a watch or the deletion of a collection covers. */
export function filterOf<T extends Resource>(call: ApiCall, served: Served<T>): Filter {
  const byLabel = labelFilter(call.query.get('labelSelector') ?? '');
  const byField = fieldFilter(call.query.get('fieldSelector') ?? '', served.fields);
  // The caller may have been authorized for this one name only.
  const { name } = call.action;
  const namespace = namespaceIn(call, served.kind);
  return (object) =>
    (name === undefined || name === object.metadata.name) &&
    (namespace === undefined || namespace === object.metadata.namespace) &&
    byLabel(object) &&
    byField(object);
}

export async function findAll<T extends Resource>(call: ApiCall, served: Served<T>): Promise<T[]> {
  const passes = filterOf(call, served);
  const all = await call.store.list(served.viewOf ?? served.kind, { namespace: namespaceIn(call, served.kind) });
  return all.filter((object) => passes(object) && (served.visible?.(call, object) ?? true));
}

/** The only names that a list can hold, if they are known. */
function possibleNames<T extends Resource>(call: ApiCall, served: Served<T>): string[] | undefined {
  // Across namespaces, many objects may have the same name.
  if (served.kind.namespaced && call.action.namespace === undefined) return undefined;
  return call.action.name === undefined ? served.visibleNames?.(call) : [call.action.name];
}

function table<T extends Resource>(call: ApiCall, served: Served<T>, page: Page<T>): object {
  return tableOf(page, served.columns ?? { Name, Age }, call.query);
}

/** One object, in the form that the caller asked for. */
export function formatted<T extends Resource>(call: ApiCall, served: Served<T>, object: T): object {
  const { resourceVersion = '' } = object.metadata;
  return wantsTable(call.request) ? table(call, served, { metadata: { resourceVersion }, items: [object] }) : object;
}

export async function get<T extends Resource>(call: ApiCall, served: Served<T>): Promise<object> {
  return formatted(call, served, await shown(call, served, await find(call, served)));
}

export async function list<T extends Resource>(call: ApiCall, served: Served<T>): Promise<object> {
  const selected = filterOf(call, served);
  const namespace = namespaceIn(call, served.kind);
  const { metadata, items: stored } = await readPage(call.store, call.query, {
    kind: served.viewOf ?? served.kind,
    namespace,
    names: () => possibleNames(call, served),
    passes: (object) => selected(object) && (served.visible?.(call, object) ?? true),
  });
  const page = { metadata, items: await Promise.all(stored.map((object) => shown(call, served, object))) };
  const { apiVersion, kind } = served.kind;
  return wantsTable(call.request) ? table(call, served, page) : { kind: `${kind}List`, apiVersion, ...page };
}
