import { z } from 'zod';
import { envelope, type Kind, listOf, optional } from '../kind.js';
import { dnsLabel, dnsSubdomain } from '../names.js';
import { ACCOUNT_NAME_ANNOTATION, accountUserName, TOKEN_SECRET } from '../service-accounts.js';

const apiVersion = 'v1';

const dataMap = (value: z.ZodType<string>): z.ZodType<Record<string, string>> =>
  z.record(z.string().regex(/^(?!\.\.|\.$)[-.\w]{1,253}$/), value, {
    error: ({ code }) => (code === 'invalid_key' ? 'a key must be letters, digits, "-", "_" and "."' : undefined),
  });
const textMap = dataMap(z.string());
const base64Map = dataMap(z.base64('must be base64; stringData takes plain text'));

const secret = z
  .strictObject({
    ...envelope(dnsSubdomain),
    type: z.string().default('Opaque'),
    data: optional(base64Map),
    stringData: optional(textMap),
    immutable: optional(z.boolean()),
  })
  .refine(({ type, metadata }) => type !== TOKEN_SECRET || metadata.annotations?.[ACCOUNT_NAME_ANNOTATION], {
    path: ['metadata', 'annotations'],
    error: `must name the token's service account in ${ACCOUNT_NAME_ANNOTATION}`,
  })
  .transform(({ stringData = {}, data, ...rest }) => {
    const encoded = Object.entries(stringData).map(([key, text]) => [key, Buffer.from(text).toString('base64')]);
    return { ...rest, data: { ...data, ...Object.fromEntries(encoded) } as Record<string, string> };
  });
export type Secret = z.output<typeof secret>;
export const Secret: Kind<Secret> = {
  apiVersion,
  kind: 'Secret',
  plural: 'secrets',
  namespaced: true,
  schema: secret,
  owner: ({ metadata: { namespace = '', annotations } }) => {
    const name = annotations?.[ACCOUNT_NAME_ANNOTATION];
    return name && dnsSubdomain.safeParse(name).success ? accountUserName({ namespace, name }) : undefined;
  },
};

const configMap = z.strictObject({
  ...envelope(dnsSubdomain),
  data: optional(textMap),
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
