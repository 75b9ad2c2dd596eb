import { createHash } from 'node:crypto';
import { type Fault, formatFault } from '../../faults/fault.js';
import { closest } from '../../faults/suggest.js';
import type { SettingPath, YamlDocument } from '../../files/yaml.js';
import { apiGroupOf, type Kind, keyOf, MANIFEST_ANNOTATION, type Resource, timestampOf } from '../../resources/kind.js';
import { KINDS } from '../../resources/kinds/index.js';
import { faultAt, validate } from '../../settings/validate.js';
import { isMapping } from '../../settings/values.js';
import { documentsOf } from './documents.js';

/** Objects that give no time of creation get the time at which this process started. */
const STARTED = timestampOf(Date.now());

export interface Declared {
  readonly object: Resource;
  readonly source: string;
  readonly line: number;
}

/** What one manifest file holds. */
export interface ManifestFile {
  readonly text: string;
  readonly objects: Declared[];
  /** `OAuth` resources, which are config rather than objects. */
  readonly oauth: { readonly source: string; readonly document: YamlDocument }[];
  readonly faults: Fault[];
  readonly warnings: string[];
}

export async function parseManifestFile(text: string, source: string): Promise<ManifestFile> {
  const file: ManifestFile = { text, objects: [], oauth: [], faults: [], warnings: [] };
  for (const document of documentsOf(text, source, file.faults)) {
    const fault = (path: SettingPath, message: string): Fault =>
      faultAt({ path, message }, source, document.lineOf(path));
    const { kind: name, apiVersion } = isMapping(document.value) ? document.value : { kind: null, apiVersion: null };
    if (typeof name !== 'string' || typeof apiVersion !== 'string') {
      file.faults.push(fault([], 'expected a Kubernetes-style object, with apiVersion, kind and metadata'));
      continue;
    }
    if (name === 'OAuth') {
      file.oauth.push({ source, document });
      continue;
    }
    const known = KINDS.some((it) => it.kind === name) ? KINDS : await allKinds();
    const kind = known.find((it) => it.kind === name);
    const meant = kind ? undefined : misspelt(name, apiVersion, known);
    if (meant) file.faults.push(fault(['kind'], `unknown kind; did you mean "${meant}"?`));
    else if (!kind) file.warnings.push(formatFault(fault(['kind'], `Postern has no use for a ${name}, and skips it`)));
    // OpenShift 3 served every kind as plain "v1".
    else if (apiVersion !== 'v1' && apiGroupOf({ apiVersion }) !== apiGroupOf(kind)) {
      file.faults.push(fault(['apiVersion'], `expected ${kind.apiVersion}`));
    } else {
      const result = validate(kind.schema, withNamespace(document.value as Resource, kind));
      if (result.problems) file.faults.push(...result.problems.map(({ path, message }) => fault(path, message)));
      else file.objects.push({ object: stamped(result.value, kind, source), source, line: document.lineOf([]) });
    }
  }
  return file;
}

async function allKinds(): Promise<readonly Kind[]> {
  return [...KINDS, ...(await import('../../admission/kinds.js')).ADMISSION_KINDS];
}

/** Kinds that are real, though close in spelling to one of Postern's, are no mistake. */
function misspelt(name: string, apiVersion: string, known: readonly Kind[]): string | undefined {
  if (['Node', 'Pod', 'Service'].includes(name)) return undefined;
  const near = known.filter((kind) => apiVersion === 'v1' || apiGroupOf(kind) === apiGroupOf({ apiVersion }));
  return closest(name, [...near.map(({ kind }) => kind), 'OAuth']);
}

function withNamespace(object: Resource, { namespaced }: Kind): Resource {
  if (!isMapping(object.metadata)) return object;
  const { namespace, ...metadata } = object.metadata;
  return { ...object, metadata: namespaced ? { ...metadata, namespace: namespace || 'default' } : metadata };
}

/** Gives an object what the store would. The uid follows from its name, and the version from its content. */
export function stamped<T extends Resource>(object: T, { apiVersion }: Pick<Kind, 'apiVersion'>, source: string): T {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const { metadata } = object;
  const uid = digest(keyOf(object))
    .toString('hex', 0, 16)
    .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return {
    ...object,
    apiVersion,
    metadata: {
      ...metadata,
      uid: metadata.uid || uid,
      creationTimestamp: metadata.creationTimestamp ?? STARTED,
      resourceVersion: String(digest(source + JSON.stringify(object)).readUIntBE(0, 6)),
      annotations: { ...metadata.annotations, [MANIFEST_ANNOTATION]: source },
    },
  };
}
