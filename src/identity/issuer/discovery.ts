import { z } from 'zod';
import { Outage } from '../../faults/outage.js';
import { jsonReply, type Outbound } from '../../http/outbound.js';
import { optional } from '../../resources/kind.js';
import { secureUrl } from '../../settings/values.js';

/** What Entra ID's multi-tenant endpoints have in their issuer, in place of a tenant. */
const TENANT = '{tenantid}';
const WELL_KNOWN = '/.well-known/openid-configuration';

export const issuerUrl = secureUrl
  .refine((url) => !/[?#]/.test(url), 'must have no query or fragment')
  .refine((url) => !url.endsWith(WELL_KNOWN), `must be the issuer itself, without ${WELL_KNOWN}`);

export interface IssuerSettings {
  readonly issuer: string;
  /** Where Postern itself reaches the issuer, if not at its public address. */
  readonly backChannelURL?: string;
  readonly tenants?: readonly string[];
}

// Issuers of workload tokens, such as a cluster or a CI service, publish keys and nothing to sign in with.
const metadata = z.object({
  issuer: z.string(),
  jwks_uri: secureUrl,
  authorization_endpoint: z.string().optional(),
  token_endpoint: secureUrl.optional(),
  userinfo_endpoint: optional(secureUrl),
  end_session_endpoint: optional(z.string()),
  token_endpoint_auth_methods_supported: z.array(z.string()).optional(),
  authorization_response_iss_parameter_supported: z.boolean().optional(),
});
export type IssuerMetadata = z.output<typeof metadata>;

/** OpenID Connect Discovery 1.0, section 4. */
export async function discover(settings: IssuerSettings, outbound: Outbound, name: string): Promise<IssuerMetadata> {
  const url = backChannel(settings, withoutSlash(settings.issuer) + WELL_KNOWN);
  const reply = await outbound.fetch(url, { headers: { accept: 'application/json' } });
  const found = await jsonReply(reply, metadata, name, url);
  const mismatch = issuerMismatch(settings, found.issuer);
  if (mismatch) throw new Outage(name, `${url} names the issuer "${found.issuer}", but ${mismatch}`);
  return {
    ...found,
    jwks_uri: backChannel(settings, found.jwks_uri),
    token_endpoint: found.token_endpoint && backChannel(settings, found.token_endpoint),
    userinfo_endpoint: found.userinfo_endpoint && backChannel(settings, found.userinfo_endpoint),
  };
}

/** The values that a token's `iss` may have. */
export function acceptedIssuers({ tenants = [] }: IssuerSettings, { issuer }: IssuerMetadata): string[] {
  return issuer.includes(TENANT) ? tenants.map((tenant) => issuer.replace(TENANT, tenant)) : [issuer];
}

function issuerMismatch({ issuer, tenants = [] }: IssuerSettings, published: string): string | undefined {
  if (published.includes(TENANT)) return tenants.length > 0 ? undefined : 'no tenants are listed';
  if (published !== issuer) return `the setting is "${issuer}"; the two must be the same text`;
  return tenants.length > 0 ? `tenants are listed, which needs an issuer with ${TENANT} in it` : undefined;
}

function backChannel({ issuer, backChannelURL }: IssuerSettings, url: string): string {
  const base = withoutSlash(issuer);
  if (!backChannelURL) return url;
  if (url.startsWith(`${base}/`)) return withoutSlash(backChannelURL) + url.slice(base.length);
  const { origin, pathname, search } = new URL(url);
  return origin === new URL(issuer).origin ? new URL(backChannelURL).origin + pathname + search : url;
}

function withoutSlash(url: string): string {
  return url.replace(/\/$/, '');
}
