import { randomInt } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { statusBody } from '../../http/refusal.js';
import { manifestOf, optional, type Resource, strings } from '../../resources/kind.js';
import { Namespace } from '../../resources/kinds/core.js';
import { StoreError } from '../../store/store.js';
import type { ApiCall } from '../endpoint.js';
import { alreadyExists, conflict, detailsOf, forbidden, notFound, StatusError } from '../status.js';
import { mediaTypeOf } from '../wire/body.js';
import { patcherFor } from '../wire/patch.js';
import { admit, admitDeletion } from './admit.js';
import { commit, isDryRun } from './commit.js';
import { objectIn, type Unchecked } from './input.js';
import { find, findAll } from './read.js';
import { namespaceIn, relabelled, type Served, shown, storageOf } from './served.js';

const MODIFIED = 'the object has been modified; please apply your changes to the latest version and try again';
const MAX_ATTEMPTS = 10;

export function created(object: object): Response {
  return Response.json(object, { status: 201 });
}

/** A body for this kind, in the namespace that the path names. */
function placed<T extends Resource>(call: ApiCall, { kind }: Served<T>, body: unknown): Unchecked {
  const { metadata, ...rest } = objectIn(body, kind);
  const namespace = namespaceIn(call, kind);
  if (namespace && metadata.namespace && metadata.namespace !== namespace) {
    throw new StatusError(400, `the object's namespace is not "${namespace}", which the request is for`);
  }
  return { ...rest, metadata: { ...metadata, namespace } };
}

function generatedName(prefix: unknown): string | undefined {
  return prefix && typeof prefix === 'string'
    ? prefix.slice(0, 58) + randomInt(36 ** 4, 36 ** 5).toString(36)
    : undefined;
}

export async function create<T extends Resource>(call: ApiCall, served: Served<T>, body: unknown): Promise<T> {
  const { kind } = served;
  const input = placed(call, served, body);
  input.metadata.name ||= served.impliedName?.(input) ?? generatedName(input.metadata.generateName);
  const dryRun = isDryRun(call);
  const object = await admit(call, served, input, dryRun);
  const { name, namespace } = object.metadata;
  const storage = storageOf(served);
  const saved = await commit(call, { kind, verb: 'create', object, dryRun }, async (writer) => {
    if (namespace && !(await writer.get(Namespace, namespace))) throw notFound(Namespace, namespace);
    const existing = await storage.get(writer, name, namespace);
    if (existing) throw alreadyExists(kind, name, manifestOf(existing));
    return storage.create(writer, object);
  });
  // Not as a read would show it: the right to create a token's secret is not the right to read the token.
  return relabelled(dryRun ? { ...saved, metadata: { ...saved.metadata, resourceVersion: undefined } } : saved, kind);
}

/** Replaces an object with what `revise` makes of it, and starts over if another writer came first. */
async function change<T extends Resource>(
  call: ApiCall,
  served: Served<T>,
  revise: (current: T) => unknown,
): Promise<T> {
  const { kind } = served;
  const dryRun = isDryRun(call);
  for (let attempt = 1; ; attempt++) {
    const stored = await find(call, served);
    const { name, uid, resourceVersion } = stored.metadata;
    const current = JSON.parse(JSON.stringify(await shown(call, served, stored))) as T;
    const input = placed(call, served, revise(current));
    if (input.metadata.name !== name) throw new StatusError(400, `the object's name must stay "${name}"`);
    requireVersion(served, stored, input.metadata);
    refuseManifest(served, stored);
    const object = await admit(call, served, input, dryRun, current);
    if (isDeepStrictEqual(object, current)) return current;
    try {
      const saved = await commit(call, { kind, verb: 'update', object, dryRun }, (writer) =>
        storageOf(served).update(writer, object),
      );
      return shown(call, served, dryRun ? { ...saved, metadata: { ...saved.metadata, uid, resourceVersion } } : saved);
    } catch (error) {
      if (!(error instanceof StoreError && error.code === 'conflict')) throw error;
      if (attempt === MAX_ATTEMPTS) throw conflict(kind, name, MODIFIED);
    }
  }
}

export async function update<T extends Resource>(call: ApiCall, served: Served<T>): Promise<T> {
  const body = await call.body();
  return change(call, served, () => body);
}

export async function patch<T extends Resource>(call: ApiCall, served: Served<T>): Promise<T> {
  const apply = patcherFor(mediaTypeOf(call.request));
  const body = await call.body();
  return change(call, served, (current) => apply(current, body));
}

const deleteOptions = z.object({
  dryRun: strings,
  preconditions: optional(z.object({ uid: optional(z.string()), resourceVersion: optional(z.string()) })),
});

export async function remove<T extends Resource>(call: ApiCall, served: Served<T>): Promise<object> {
  const { kind } = served;
  const options = deleteOptions.safeParse((await call.body()) ?? {}).data;
  if (!options) throw new StatusError(400, 'the request body must be DeleteOptions, or empty');
  const dryRun = isDryRun(call, options.dryRun);
  const { verb, name = '' } = call.action;
  const objects = verb === 'delete' ? [await find(call, served)] : await findAll(call, served);
  // Nothing is deleted unless all may be.
  for (const object of objects) refuseManifest(served, object);
  for (const object of objects) await admitDeletion(call, served, await shown(call, served, object), dryRun);
  const storage = storageOf(served);
  for (const object of objects) {
    await commit(call, { kind, verb: 'delete', object, dryRun }, async (writer) => {
      const stored = await storage.get(writer, object.metadata.name, object.metadata.namespace);
      if (!stored) return;
      requireVersion(served, stored, { uid: object.metadata.uid });
      requireVersion(served, stored, options.preconditions ?? {});
      await storage.delete(writer, stored);
    });
  }
  return { ...statusBody(), details: { ...detailsOf(kind, name), uid: name ? objects[0]?.metadata.uid : undefined } };
}

function requireVersion<T extends Resource>(
  { kind }: Served<T>,
  { metadata }: T,
  { uid, resourceVersion }: { uid?: unknown; resourceVersion?: unknown },
): void {
  if (uid && uid !== metadata.uid)
    throw conflict(kind, metadata.name, 'the uid is that of another object by this name');
  if (resourceVersion && resourceVersion !== metadata.resourceVersion) throw conflict(kind, metadata.name, MODIFIED);
}

function refuseManifest<T extends Resource>({ kind }: Served<T>, object: T): void {
  const file = manifestOf(object);
  if (file) throw forbidden(kind, object.metadata.name, `it comes from ${file}; change it in the manifests instead`);
}
