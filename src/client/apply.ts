import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { documentsOf } from '../config/manifests/documents.js';
import type { Fault } from '../faults/fault.js';
import type { Resource } from '../resources/kind.js';
import { faultAt, validate } from '../settings/validate.js';
import { isMapping } from '../settings/values.js';
import type { ApiClient } from './api-client.js';
import { pathOf, type ResourceType } from './resources.js';

/** kubectl's record of what a file last said, so that either tool can follow the other. */
export const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';

const header = z.looseObject({
  apiVersion: z.string(),
  kind: z.string(),
  metadata: z.looseObject({
    name: z.string(),
    namespace: z.string().optional(),
    annotations: z.record(z.string(), z.string()).nullish(),
  }),
});

export interface Wanted {
  readonly object: z.output<typeof header>;
  readonly type: ResourceType;
  readonly place?: Pick<Fault, 'source' | 'line'>;
}

/** The objects in one file. Those that cannot be sent are added to `faults` instead. */
export function objectsIn(text: string, source: string, types: readonly ResourceType[], faults: Fault[]): Wanted[] {
  return documentsOf(text, source, faults).flatMap(({ value, lineOf }) => {
    const result = validate(header, value);
    faults.push(...(result.problems ?? []).map((problem) => faultAt(problem, source, lineOf(problem.path))));
    if (result.problems) return [];
    const place = { source, line: lineOf([]) };
    const { kind, apiVersion } = result.value;
    const type = types.find((it) => it.kind === kind && it.apiVersion === apiVersion);
    if (type) return { object: result.value, type, place };
    const other = types.find((it) => it.kind === kind)?.apiVersion;
    faults.push({
      ...place,
      message: other ? `the apiVersion of a ${kind} is ${other}` : `the server has no kind ${kind}`,
    });
    return [];
  });
}

/** Creates an object, or sets what the file says and removes what it no longer says. Other fields stay. */
export async function apply(client: ApiClient, { object, type }: Wanted, dryRun = false): Promise<string> {
  // An exported object names a version that has since moved on.
  const { uid: _uid, resourceVersion: _version, creationTimestamp: _time, ...given } = object.metadata;
  const { [LAST_APPLIED]: _record, ...annotations } = given.annotations ?? {};
  const said = { ...object, metadata: { ...given, annotations } };
  const next = {
    ...said,
    metadata: { ...given, annotations: { ...annotations, [LAST_APPLIED]: JSON.stringify(said) } },
  };

  const namespace = given.namespace || client.namespace;
  const query = `?fieldValidation=Strict${dryRun ? '&dryRun=All' : ''}`;
  const path = pathOf(type, namespace, given.name);
  const current = await client.find<Resource>(path);
  if (!current) {
    await client.send('POST', pathOf(type, namespace) + query, next);
    return 'created';
  }
  const patch = withRemovals(asStored(next), asStored(lastApplied(current)));
  const result = await client.send<Resource>('PATCH', path + query, patch, {
    'content-type': 'application/merge-patch+json',
  });
  // The version moves even when the server puts back all that the patch took, such as an account's own secrets.
  const { resourceVersion } = current.metadata;
  const same = isDeepStrictEqual({ ...result, metadata: { ...result.metadata, resourceVersion } }, current);
  return same ? 'unchanged' : 'configured';
}

/** A secret's `stringData` is kept as `data`, so that is where a key that has left the file must be removed from. */
function asStored(object: unknown): unknown {
  if (!isMapping(object) || !isMapping(object.stringData)) return object;
  const unset = Object.keys(object.stringData).map((key) => [key, null]);
  return { ...object, data: { ...Object.fromEntries(unset), ...(object.data as object) } };
}

function lastApplied({ metadata }: Resource): unknown {
  try {
    const last = JSON.parse(metadata.annotations?.[LAST_APPLIED] ?? '') as Resource;
    return { ...last, metadata: { labels: last.metadata.labels, annotations: last.metadata.annotations } };
  } catch {
    return undefined;
  }
}

/** A merge patch that sets all of `next`, and removes what only `last` has. */
function withRemovals(next: unknown, last: unknown): unknown {
  if (!isMapping(next) || !isMapping(last)) return next;
  const removals = Object.keys(last).flatMap((field) => (last[field] === undefined ? [] : [[field, null]]));
  const settings = Object.entries(next).map(([field, value]) => [field, withRemovals(value, last[field])]);
  return Object.fromEntries([...removals, ...settings]);
}
