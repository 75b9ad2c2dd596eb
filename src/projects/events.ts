import { sha256 } from '../keys/digests.js';
import { type Resource, timestampOf } from '../resources/kind.js';
import { Event } from '../resources/kinds/event.js';
import { upsert, type Writer } from '../store/store.js';

interface Warning {
  readonly component: string;
  readonly reason: string;
  readonly message: string;
}

/** Records a warning about an object. The same one again raises the count of the first. */
export function recordWarning(
  writer: Writer,
  about: Resource,
  { component, reason, message }: Warning,
): Promise<Event> {
  const { name, namespace, uid } = about.metadata;
  const identity = sha256(JSON.stringify([uid, reason, message]), 'hex');
  const now = timestampOf(Date.now());
  return upsert(writer, Event, { name: `${name}.${identity.slice(0, 16)}`, namespace }, (stored) => ({
    involvedObject: { apiVersion: about.apiVersion, kind: about.kind, namespace, name, uid },
    type: 'Warning',
    reason,
    message,
    source: { component },
    count: (stored?.count ?? 0) + 1,
    firstTimestamp: stored?.firstTimestamp ?? now,
    lastTimestamp: now,
  }));
}
