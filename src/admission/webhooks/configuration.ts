import { z } from 'zod';
import { embeddedText } from '../../files/key-formats.js';
import { envelope, type Kind, listOf, optional, type Resource } from '../../resources/kind.js';
import { labelSelector } from '../../resources/kinds/rbac.js';
import { dnsLabel, dnsSubdomain } from '../../resources/names.js';
import { parseCaBundle } from '../../settings/ca-bundle.js';
import { converted, parseHttpUrl } from '../../settings/values.js';

const apiVersion = 'admissionregistration.k8s.io/v1';

const url = z.string().transform(
  converted((text) => {
    const { protocol, search, hash } = parseHttpUrl(text);
    if (protocol !== 'https:') throw new Error('must start with https://');
    if (search || hash) throw new Error('must have no query or fragment');
    return text;
  }),
);

/** The PEM certificates in a `caBundle`. Throws if they can verify nothing. */
export function decodeBundle(base64: string): string {
  if (base64.includes('-----BEGIN')) throw new Error('expected base64, but this is PEM; encode it with "base64 -w0"');
  const text = embeddedText(base64);
  return parseCaBundle({ text, origin: 'the base64 text' }, 'pinnable-server');
}

const caBundle = z.string().transform(
  converted((base64) => {
    if (base64) decodeBundle(base64);
    return base64;
  }),
);

const service = z.strictObject({
  namespace: dnsLabel,
  name: dnsLabel,
  path: optional(z.string().regex(/^(\/[^?#]*)?$/, 'must start with "/", and have no query or fragment')),
  port: z.int().min(1).max(65_535).default(443),
});

const clientConfig = z
  .strictObject({ url: optional(url), service: optional(service), caBundle: optional(caBundle) })
  .refine((it) => !it.url !== !it.service, 'give exactly one of url and service');

const filled = <T>(item: z.ZodType<T>): z.ZodType<T[]> => z.array(item).min(1, 'must not be empty');

const operation = z
  .string()
  .toUpperCase()
  .pipe(z.enum(['CREATE', 'UPDATE', 'DELETE', 'CONNECT', '*']));

const rule = z.strictObject({
  operations: filled(operation),
  apiGroups: filled(z.string()),
  apiVersions: filled(z.string()),
  resources: filled(z.string()),
  scope: z.enum(['Cluster', 'Namespaced', '*']).default('*'),
});
export type Rule = z.output<typeof rule>;

const validating = z.strictObject({
  name: dnsSubdomain,
  clientConfig,
  rules: listOf(rule),
  namespaceSelector: optional(labelSelector),
  objectSelector: optional(labelSelector),
  failurePolicy: z.enum(['Fail', 'Ignore']).default('Fail'),
  timeoutSeconds: z.int().min(1, 'must be from 1 to 30').max(30, 'must be from 1 to 30').default(10),
  sideEffects: z.enum(['None', 'NoneOnDryRun', 'Some', 'Unknown']).default('Unknown'),
  admissionReviewVersions: z
    .array(z.string())
    .refine((versions) => versions.some(isReviewVersion), 'must include v1 or v1beta1')
    .default(['v1']),
  // Each kind has one version here, so both policies come to the same.
  matchPolicy: optional(z.enum(['Exact', 'Equivalent'])),
  matchConditions: optional(z.array(z.unknown()).max(0, 'is not supported; use rules and selectors')),
});

const mutating = validating.extend({ reinvocationPolicy: optional(z.enum(['Never', 'IfNeeded'])) });
export type Webhook = z.output<typeof mutating>;

export function isReviewVersion(version: string): boolean {
  return version === 'v1' || version === 'v1beta1';
}

export type WebhookConfiguration = Resource & { webhooks: Webhook[] };

function configurationKind(kind: string, webhook: z.ZodType<Webhook>): Kind<WebhookConfiguration> {
  const webhooks = listOf(webhook).refine(
    (all) => new Set(all.map(({ name }) => name)).size === all.length,
    'each needs a name of its own',
  );
  const schema = z.strictObject({ ...envelope(dnsSubdomain), webhooks });
  return { apiVersion, kind, plural: `${kind.toLowerCase()}s`, namespaced: false, schema };
}

export const MutatingWebhookConfiguration = configurationKind('MutatingWebhookConfiguration', mutating);
export const ValidatingWebhookConfiguration = configurationKind('ValidatingWebhookConfiguration', validating);
