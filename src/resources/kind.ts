import { z } from 'zod';

/** Kubernetes writes an empty list as `null`, or leaves it out. */
export function listOf<T>(item: z.ZodType<T>): z.ZodType<T[], unknown> {
  return z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);
}

export const strings = listOf(z.string());

export const stringMap = z.record(z.string(), z.string());

/** Go writes an unset field as `null`. */
export function optional<T>(schema: z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined, unknown>> {
  return schema
    .nullable()
    .transform((value) => value ?? undefined)
    .optional();
}

const serverField = z.unknown().optional();

const metadataSchema = z.strictObject({
  name: z.string(),
  namespace: z.string().optional(),
  generateName: z.string().optional(),
  uid: z.string().optional(),
  resourceVersion: z.string().optional(),
  creationTimestamp: optional(z.string()),
  labels: optional(stringMap),
  annotations: optional(stringMap),
  // Accepted, so that objects exported from a cluster load as they are.
  generation: serverField,
  selfLink: serverField,
  selflink: serverField,
  managedFields: serverField,
  ownerReferences: serverField,
  finalizers: serverField,
});

export type Metadata = z.output<typeof metadataSchema>;

export interface Resource {
  apiVersion: string;
  kind: string;
  metadata: Metadata;
}

/** The fields that every kind's schema starts with. */
export function envelope(name: z.ZodType<string>): { [Field in keyof Resource]: z.ZodType<Resource[Field]> } {
  return { apiVersion: z.string(), kind: z.string(), metadata: metadataSchema.extend({ name }) };
}

/** What the store needs to know of a kind. Kind names are unique across API groups. */
export interface StoredKind<T extends Resource = Resource> {
  readonly kind: string;
  readonly apiVersion: string;
  /** The user that an object belongs to. The store can list by it. */
  owner?(object: T): string | undefined;
  /** When the store may sweep an object away, in milliseconds since 1970. Readers still check expiry themselves. */
  expiry?(object: T): number | undefined;
}

/** A kind that people write, in manifests or through the API. */
export interface Kind<T extends Resource = Resource> extends StoredKind<T> {
  readonly plural: string;
  readonly shortNames?: readonly string[];
  readonly namespaced: boolean;
  readonly schema: z.ZodType<T>;
}

/** An object as it is handed to `create`. */
export type Draft<T extends Resource> = Omit<T, 'apiVersion' | 'kind'>;

/** Marks an object that comes from a manifest, and names the file. Only Postern sets it. */
export const MANIFEST_ANNOTATION = 'postern.io/manifest';

export function manifestOf(object: Pick<Resource, 'metadata'>): string | undefined {
  return object.metadata.annotations?.[MANIFEST_ANNOTATION];
}

export function createdAt(object: Pick<Resource, 'metadata'>): number {
  return Date.parse(object.metadata.creationTimestamp ?? '');
}

/** A time as Kubernetes writes it, in whole seconds. */
export function timestampOf(ms: number): string {
  return new Date(ms).toISOString().replace(/\.\d+/, '');
}

export function apiGroupOf({ apiVersion }: Pick<Resource, 'apiVersion'>): string {
  return apiVersion.includes('/') ? apiVersion.slice(0, apiVersion.indexOf('/')) : '';
}

/** Where an API version is served, with no slash in front: `api/v1`, or `apis/` and the group and version. */
export function rootOf(apiVersion: string): string {
  return `${apiGroupOf({ apiVersion }) ? 'apis' : 'api'}/${apiVersion}`;
}

/** Tells one object from all others. */
export function objectKey(kind: string, name: string, namespace = ''): string {
  return `${kind}/${namespace}/${name}`;
}

export function keyOf({ kind, metadata }: Resource): string {
  return objectKey(kind, metadata.name, metadata.namespace);
}
