import { describeError, type Fault } from '../../faults/fault.js';
import type { Snapshot } from '../../files/snapshot.js';
import { decodeText } from '../../files/text.js';
import { keyOf, type Resource } from '../../resources/kind.js';
import type { ConfigMap, Secret } from '../../resources/kinds/core.js';
import type { Sources } from '../../settings/sources.js';
import { manifestFiles } from './documents.js';
import { type Declared, type ManifestFile, parseManifestFile } from './file.js';
import { applyMappings } from './mappings.js';
import { unexpandedClientSecret } from './placeholders.js';

/** Where OpenShift keeps what its OAuth resource refers to. */
const CONFIG_NAMESPACE = 'openshift-config';

export interface Manifests {
  readonly objects: Resource[];
  readonly oauth: ManifestFile['oauth'];
  readonly faults: Fault[];
  readonly warnings: string[];
}

/** The files of the last load. A reload parses only those that have changed. */
let lastParsed = new Map<string, ManifestFile>();

/** @param unreadable Words the fault for the path at an index, when that path itself cannot be read. */
export async function loadManifests(
  paths: readonly string[],
  files: Snapshot,
  unreadable: (index: number, message: string) => Fault = (_, message) => ({ message }),
): Promise<Manifests> {
  const faults: Fault[] = [];
  const parsed = new Map<string, ManifestFile>();
  for (const [index, path] of paths.entries()) {
    try {
      for (const [source, text] of manifestFiles(path, files, faults)) {
        const last = lastParsed.get(source);
        parsed.set(source, last?.text === text ? last : await parseManifestFile(text, source));
      }
    } catch (error) {
      faults.push(unreadable(index, describeError(error)));
    }
  }
  lastParsed = parsed;

  const all = [...parsed.values()];
  const declared = new Map<string, Declared>();
  for (const each of all.flatMap(({ objects }) => objects)) {
    const { object, source, line } = each;
    const unexpanded = unexpandedClientSecret(each);
    if (unexpanded) faults.push(unexpanded);
    const first = declared.get(keyOf(object));
    if (!first) declared.set(keyOf(object), each);
    else
      faults.push({
        source,
        line,
        message: `${object.kind} "${object.metadata.name}" is also in ${first.source}:${first.line}`,
      });
  }
  applyMappings(declared, faults);
  return {
    objects: [...declared.values()].map(({ object }) => object),
    oauth: all.flatMap(({ oauth }) => oauth),
    faults: [...all.flatMap((file) => file.faults), ...faults],
    warnings: all.flatMap(({ warnings }) => warnings),
  };
}

/** Looks up keys of Secrets and ConfigMaps, in a time that does not grow with the number of objects. */
export function manifestValues(objects: readonly Resource[]): Sources['manifestValue'] {
  const byName = new Map<string, Resource[]>();
  for (const object of objects) {
    const id = `${object.kind}/${object.metadata.name}`;
    const named = byName.get(id) ?? [];
    named.push(object);
    byName.set(id, named);
  }
  return (kind, name, key) => valueAmong(byName.get(`${kind}/${name}`) ?? [], kind, name, key);
}

/** One key of a Secret or ConfigMap: the one in `openshift-config`, or else the only one of that name. */
function valueAmong(named: readonly Resource[], kind: string, name: string, key: string): string {
  const preferred = named.find(({ metadata }) => metadata.namespace === CONFIG_NAMESPACE);
  if (named.length === 0) throw new Error(`the manifests have no ${kind} named "${name}"`);
  if (!preferred && named.length > 1) {
    throw new Error(`several namespaces have a ${kind} named "${name}"; put the right one in ${CONFIG_NAMESPACE}`);
  }
  const value = ((preferred ?? named[0]) as Secret | ConfigMap).data?.[key];
  if (value === undefined) throw new Error(`the ${kind} "${name}" has no key "${key}"`);
  return decodeText(Buffer.from(value, kind === 'Secret' ? 'base64' : 'utf8'));
}
