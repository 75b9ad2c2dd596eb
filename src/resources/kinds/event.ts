import { z } from 'zod';
import { createdAt, envelope, type Kind, optional } from '../kind.js';
import { segmentName } from '../names.js';

const LIFETIME_MS = 3 * 3600_000;

const text = optional(z.string());
const time = optional(z.iso.datetime({ offset: true }));

const event = z.looseObject({
  ...envelope(segmentName),
  involvedObject: z.looseObject({ apiVersion: text, kind: text, namespace: text, name: text, uid: text }),
  type: optional(z.enum(['Normal', 'Warning'])),
  reason: text,
  message: text,
  source: optional(z.looseObject({ component: text })),
  count: optional(z.int().min(0)),
  firstTimestamp: time,
  lastTimestamp: time,
});
export type Event = z.output<typeof event>;
export const Event: Kind<Event> = {
  apiVersion: 'v1',
  kind: 'Event',
  plural: 'events',
  shortNames: ['ev'],
  namespaced: true,
  schema: event,
  expiry: (object) => (Date.parse(object.lastTimestamp ?? '') || createdAt(object)) + LIFETIME_MS,
};
