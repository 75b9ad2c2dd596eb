import { z } from 'zod';
import { envelope, type Kind, listOf, optional } from '../kind.js';
import { dnsSubdomain } from '../names.js';

const host = z.union([z.literal(''), dnsSubdomain], 'must be a host name in lower case, with no scheme or port');

const ingress = z.looseObject({
  host: optional(host),
  conditions: listOf(z.looseObject({ type: z.string(), status: z.string() })),
});

const route = z.strictObject({
  ...envelope(dnsSubdomain),
  spec: z.looseObject({
    host: optional(host),
    path: optional(z.string().regex(/^(\/|$)/, 'must start with "/"')),
    tls: optional(z.looseObject({})),
  }),
  status: optional(z.looseObject({ ingress: listOf(ingress) })),
});
/** Postern routes no traffic by these. They tell where a service account's OAuth client may be redirected. */
export type Route = z.output<typeof route>;
export const Route: Kind<Route> = {
  apiVersion: 'route.openshift.io/v1',
  kind: 'Route',
  plural: 'routes',
  namespaced: true,
  schema: route,
};
