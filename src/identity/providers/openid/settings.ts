import { z } from 'zod';
import { listOf, optional } from '../../../resources/kind.js';
import { caBundle } from '../../../settings/ca-bundle.js';
import { optionalReference } from '../../../settings/references.js';
import { secureUrl } from '../../../settings/values.js';
import { claimMapping } from '../../issuer/claims.js';
import { issuerUrl } from '../../issuer/discovery.js';
import { appFields } from '../oauth-app.js';

/** The safety of the flow rests on these. */
const OWN_PARAMETERS = [
  ...['client_id', 'redirect_uri', 'response_type', 'response_mode', 'scope', 'state', 'nonce'],
  ...['code_challenge', 'code_challenge_method', 'request', 'request_uri'],
];

const parameters = z.record(z.string(), z.string()).superRefine((given, context) => {
  for (const name of OWN_PARAMETERS.filter((own) => own in given)) {
    const message = name === 'scope' ? 'use extraScopes for this' : 'Postern decides this parameter itself';
    context.addIssue({ code: 'custom', path: [name], message });
  }
});

const tenant = z.guid('expected a tenant id, which is a GUID').transform((id) => id.toLowerCase());

export const openIdSettings = z.strictObject({
  ...appFields,
  issuer: issuerUrl.describe('Exactly as the provider spells it in its tokens.'),
  ca: optionalReference(caBundle('pinnable-server')).describe(
    "The CA of the provider's certificate. Default: the public CAs.",
  ),
  extraScopes: listOf(z.string().regex(/^\S+$/, 'must be one scope, with no space')).describe(
    'Asked for beside openid.',
  ),
  extraAuthorizeParameters: optional(parameters).describe('Added to the authorization request.'),
  claims: claimMapping,
  backChannelURL: secureUrl.optional().describe('Where Postern reaches the issuer, if not at its public address.'),
  tenants: listOf(tenant).describe("The tenants that may sign in through Entra ID's multi-tenant issuer."),
  endSession: z.boolean().default(false).describe("Signing out of Postern ends the provider's session too."),
});
export type OpenIdSettings = z.output<typeof openIdSettings>;
