import { keyOf, type Resource } from '../resources/kind.js';
import type { Telemetry } from '../telemetry/telemetry.js';

const MAX_NAMES = 100;

/** One event for a reload, if it changed any object. It names the objects, and holds none of their content. */
export function auditManifests({ audit }: Telemetry, before: readonly Resource[], after: readonly Resource[]): void {
  const old = new Map(before.map((object) => [keyOf(object), object.metadata.resourceVersion]));
  const kept = new Set(after.map(keyOf));
  const added = after.filter((object) => !old.has(keyOf(object)));
  const changed = after.filter((it) => old.has(keyOf(it)) && old.get(keyOf(it)) !== it.metadata.resourceVersion);
  const removed = before.filter((object) => !kept.has(keyOf(object)));
  const count = added.length + changed.length + removed.length;
  if (count === 0) return;
  const names = { added: namesOf(added), changed: namesOf(changed), removed: namesOf(removed) };
  audit({ event: 'policy-change', reason: 'the manifests changed', count, ...names });
}

function namesOf(objects: readonly Resource[]): string[] {
  return objects
    .slice(0, MAX_NAMES)
    .map(({ kind, metadata: { name, namespace } }) => `${kind} ${namespace ? `${namespace}/` : ''}${name}`);
}
