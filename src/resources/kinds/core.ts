import { z } from 'zod';
import { envelope, type Kind, listOf, optional, stringMap } from '../kind.js';
import { dnsLabel, dnsSubdomain } from '../names.js';

const apiVersion = 'v1';

const base64Map = z.record(z.string(), z.base64('must be base64; stringData takes plain text'));

const secret = z
  .strictObject({
    ...envelope(dnsSubdomain),
    type: z.string().default('Opaque'),
    data: optional(base64Map),
    stringData: optional(stringMap),
    immutable: optional(z.boolean()),
  })
  .transform(({ stringData = {}, data, ...rest }) => {
    const encoded = Object.entries(stringData).map(([key, text]) => [key, Buffer.from(text).toString('base64')]);
    return { ...rest, data: { ...data, ...Object.fromEntries(encoded) } as Record<string, string> };
  });
export type Secret = z.output<typeof secret>;
export const Secret: Kind<Secret> = { apiVersion, kind: 'Secret', plural: 'secrets', namespaced: true, schema: secret };

const configMap = z.strictObject({
  ...envelope(dnsSubdomain),
  data: optional(stringMap),
  binaryData: optional(base64Map),
  immutable: optional(z.boolean()),
});
export type ConfigMap = z.output<typeof configMap>;
export const ConfigMap: Kind<ConfigMap> = {
  apiVersion,
  kind: 'ConfigMap',
  plural: 'configmaps',
  shortNames: ['cm'],
  namespaced: true,
  schema: configMap,
};

const namespace = z.strictObject({
  ...envelope(dnsLabel),
  spec: z.looseObject({}).optional(),
  status: z.looseObject({ phase: z.string().optional() }).optional(),
});
export type Namespace = z.output<typeof namespace>;
export const Namespace: Kind<Namespace> = {
  apiVersion,
  kind: 'Namespace',
  plural: 'namespaces',
  shortNames: ['ns'],
  namespaced: false,
  schema: namespace,
};

const serviceAccount = z.strictObject({
  ...envelope(dnsSubdomain),
  secrets: listOf(z.looseObject({ name: z.string() })),
  imagePullSecrets: listOf(z.looseObject({ name: z.string() })),
  automountServiceAccountToken: optional(z.boolean()),
});
export type ServiceAccount = z.output<typeof serviceAccount>;
export const ServiceAccount: Kind<ServiceAccount> = {
  apiVersion,
  kind: 'ServiceAccount',
  plural: 'serviceaccounts',
  shortNames: ['sa'],
  namespaced: true,
  schema: serviceAccount,
};
