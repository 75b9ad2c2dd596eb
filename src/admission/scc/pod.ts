import { z } from 'zod';
import type { SettingPath } from '../../files/yaml.js';
import { optional, stringMap } from '../../resources/kind.js';
import { dnsSubdomain } from '../../resources/names.js';
import { word } from '../../settings/values.js';
import { id as anyId, MAX_ID, seLinuxOptions } from './constraint.js';

// Only what constraints look at is described. The rest is kept as it is, and left for the cluster to judge.

const id = anyId.max(MAX_ID, `must be at most ${MAX_ID}`);
const flag = optional(z.boolean());
const text = optional(z.string());
const list = <T>(item: z.ZodType<T>): ReturnType<typeof optional<T[]>> => optional(z.array(item));

const profile = z
  .strictObject({ type: z.enum(['RuntimeDefault', 'Unconfined', 'Localhost']), localhostProfile: text })
  .refine((it) => it.type !== 'Localhost' || it.localhostProfile, { path: ['localhostProfile'], error: 'is required' });
export type Profile = z.output<typeof profile>;

const inheritable = z.looseObject({
  runAsUser: optional(id),
  runAsGroup: optional(id),
  runAsNonRoot: flag,
  seLinuxOptions: optional(seLinuxOptions),
  seccompProfile: optional(profile),
  appArmorProfile: optional(profile),
  windowsOptions: optional(z.looseObject({ hostProcess: flag })),
});
/** What a container takes from its pod unless it says otherwise. */
export type Inheritable = z.output<typeof inheritable>;

export const podContext = inheritable.extend({
  fsGroup: optional(id),
  fsGroupChangePolicy: text,
  supplementalGroups: list(id),
  supplementalGroupsPolicy: text,
  seLinuxChangePolicy: text,
  sysctls: list(z.looseObject({ name: word })),
});

export const containerContext = inheritable.extend({
  privileged: flag,
  allowPrivilegeEscalation: flag,
  readOnlyRootFilesystem: flag,
  procMount: optional(z.enum(['Default', 'Unmasked'])),
  capabilities: optional(z.strictObject({ add: list(word), drop: list(word) })),
});

const container = z.looseObject({
  name: word,
  ports: list(z.looseObject({ hostPort: optional(id) })),
  securityContext: optional(containerContext),
});
type Container = z.output<typeof container>;

const projection = z.looseObject({
  serviceAccountToken: optional(z.looseObject({ audience: text })),
  configMap: optional(z.looseObject({ name: text })),
  downwardAPI: optional(
    z.looseObject({ items: list(z.looseObject({ fieldRef: optional(z.looseObject({ fieldPath: text })) })) }),
  ),
});
export type Projection = z.output<typeof projection>;

const volume = z.looseObject({
  name: word,
  flexVolume: optional(z.looseObject({ driver: word })),
  projected: optional(z.looseObject({ sources: list(projection) })),
});

const accountName = optional(z.union([z.literal(''), dnsSubdomain]));

export const podSchema = z.looseObject({
  metadata: optional(z.looseObject({ annotations: optional(stringMap) })),
  spec: z.looseObject({
    serviceAccountName: accountName,
    serviceAccount: accountName,
    hostNetwork: flag,
    hostPID: flag,
    hostIPC: flag,
    hostUsers: flag,
    securityContext: optional(podContext),
    volumes: list(volume),
    initContainers: list(container),
    containers: z.array(container).min(1, 'must not be empty'),
    ephemeralContainers: list(container),
  }),
});
/** A pod, or the template of one. */
export type Pod = z.output<typeof podSchema>;

export const POD_CONTEXT: SettingPath = ['spec', 'securityContext'];

export interface PlacedContainer {
  readonly container: Container;
  readonly path: SettingPath;
  /** The path of its security context. */
  readonly context: SettingPath;
}

export function containersOf({ spec }: Pod): PlacedContainer[] {
  return (['initContainers', 'containers', 'ephemeralContainers'] as const).flatMap((kind) =>
    (spec[kind] ?? []).map((container, at) => {
      const path = ['spec', kind, at];
      return { container, path, context: [...path, 'securityContext'] };
    }),
  );
}

export function serviceAccountOf({ spec }: Pod): string {
  return spec.serviceAccountName || spec.serviceAccount || 'default';
}

export function annotationPath(name: string): SettingPath {
  return ['metadata', 'annotations', name];
}

/** The members that have a value. */
export function keysOf(object: object = {}): string[] {
  return Object.entries(object).flatMap(([key, value]) => (value === undefined || value === null ? [] : [key]));
}
