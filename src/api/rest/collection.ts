import type { Resource } from '../../resources/kind.js';
import type { Endpoint, Handler, Verb } from '../endpoint.js';
import { get, list } from './read.js';
import type { Served } from './served.js';
import { watch } from './watch.js';
import { create, created, patch, remove, update } from './write.js';

/** The usual verbs over one kind of object. */
export function collection<T extends Resource>(served: Served<T>): Endpoint {
  const all: Record<Verb, Handler> = {
    create: async (call) => created(await create(call, served, await call.body())),
    delete: (call) => remove(call, served),
    deletecollection: (call) => remove(call, served),
    get: (call) => get(call, served),
    list: (call) => list(call, served),
    patch: (call) => patch(call, served),
    update: (call) => update(call, served),
    watch: (call) => watch(call, served),
  };
  const handlers = served.verbs ? Object.fromEntries(served.verbs.map((verb) => [verb, all[verb]])) : all;
  return { ...served.kind, handlers, isSelfService: served.isSelfService };
}
