import { isDeepStrictEqual } from 'node:util';
import type { Write } from '../../admission/webhooks/write.js';
import type { Resource } from '../../resources/kind.js';
import type { ApiCall } from '../endpoint.js';
import { invalid } from '../status.js';
import { requirePlain } from '../wire/plain.js';
import { objectIn, parse, type Unchecked, withServerFields } from './input.js';
import { relabelled, type Served } from './served.js';

/** One write as webhooks see it: once for its kind, and once more for the kind that it is a view of. */
function writesOf<T extends Resource>(call: ApiCall, served: Served<T>, dryRun: boolean, object?: T, old?: T): Write[] {
  const { name = '', namespace } = (object ?? old)?.metadata ?? {};
  const operation = object ? (old ? 'UPDATE' : 'CREATE') : 'DELETE';
  const { principal, warn } = call;
  return (served.viewOf ? [served.kind, served.viewOf] : [served.kind]).map((kind) => {
    const objects = { object: object && relabelled(object, kind), oldObject: old && relabelled(old, kind) };
    return { operation, kind, name, namespace, ...objects, principal, dryRun, warn };
  });
}

/**
 * Takes a new or changed object through all that stands before the store. Mutating webhooks come first, so that what
 * they return meets the schema and the checks like anything else.
 */
export async function admit<T extends Resource>(
  call: ApiCall,
  served: Served<T>,
  input: Unchecked,
  dryRun: boolean,
  stored?: T,
): Promise<T> {
  const { kind } = served;
  const clean = (unchecked: Unchecked): T =>
    withServerFields(call, kind, parse(call, kind, unchecked, served.alwaysStrict), stored);
  let object = clean(input);
  for (const write of writesOf(call, served, dryRun, object, stored)) {
    const sent = relabelled(object, write.kind);
    const mutated = await call.webhooks.mutate({ ...write, object: sent });
    if (mutated !== sent) object = clean(relabelled(objectIn(requirePlain(mutated), write.kind), kind));
  }
  const fixed = (stored && served.fixed?.(stored)) ?? [];
  const changed = fixed.filter((field) => !isDeepStrictEqual(object[field], stored?.[field]));
  if (changed.length > 0) {
    const message = 'field is immutable; delete the object and create it again';
    const problems = changed.map((field) => ({ path: [field], message }));
    throw invalid(kind, object.metadata.name, problems);
  }
  await served.check?.(call, object, stored);
  for (const write of writesOf(call, served, dryRun, object, stored)) await call.webhooks.validate(write);
  return object;
}

export async function admitDeletion<T extends Resource>(
  call: ApiCall,
  served: Served<T>,
  stored: T,
  dryRun: boolean,
): Promise<void> {
  const writes = writesOf(call, served, dryRun, undefined, stored);
  for (const write of writes) await call.webhooks.mutate(write);
  for (const write of writes) await call.webhooks.validate(write);
}
