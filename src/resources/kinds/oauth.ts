import { z } from 'zod';
import { createdAt, envelope, type Kind, listOf, optional, strings } from '../kind.js';
import { segmentName } from '../names.js';

const apiVersion = 'oauth.openshift.io/v1';

const seconds = z.int().min(0);

const scopeRestriction = z.strictObject({
  literals: optional(z.array(z.string())),
  clusterRole: optional(
    z.strictObject({ roleNames: strings, namespaces: strings, allowEscalation: z.boolean().default(false) }),
  ),
});

const client = z.strictObject({
  ...envelope(segmentName),
  secret: z.string().optional(),
  additionalSecrets: strings,
  respondWithChallenges: z.boolean().optional(),
  redirectURIs: strings,
  grantMethod: z.enum(['auto', 'prompt']).default('prompt'),
  scopeRestrictions: listOf(scopeRestriction),
  accessTokenMaxAgeSeconds: optional(seconds),
  accessTokenInactivityTimeoutSeconds: optional(seconds),
});
export type OAuthClient = z.output<typeof client>;
export const OAuthClient: Kind<OAuthClient> = {
  apiVersion,
  kind: 'OAuthClient',
  plural: 'oauthclients',
  namespaced: false,
  schema: client,
};

const grant = { clientName: z.string().min(1), userName: z.string().min(1), userUID: z.string(), scopes: strings };

const authorization = z.strictObject({ ...envelope(segmentName), ...grant });
export type OAuthClientAuthorization = z.output<typeof authorization>;
export const OAuthClientAuthorization: Kind<OAuthClientAuthorization> = {
  apiVersion,
  kind: 'OAuthClientAuthorization',
  plural: 'oauthclientauthorizations',
  namespaced: false,
  schema: authorization,
  owner: (object) => object.userName,
};

const accessToken = z.strictObject({
  ...envelope(z.string().regex(/^sha256~[\w-]{43}$/, 'must be "sha256~" and the hash of the token')),
  ...grant,
  redirectURI: z.string().optional(),
  authorizeToken: z.string().optional(),
  /** Counted from creation. Zero or absent: it never expires. */
  expiresIn: seconds.optional(),
  /** Counted from creation, and raised as the token is used. */
  inactivityTimeoutSeconds: seconds.optional(),
});
export type OAuthAccessToken = z.output<typeof accessToken>;
export const OAuthAccessToken: Kind<OAuthAccessToken> = {
  apiVersion,
  kind: 'OAuthAccessToken',
  plural: 'oauthaccesstokens',
  namespaced: false,
  schema: accessToken,
  owner: (object) => object.userName,
  expiry: (object) => {
    const lifetime = Math.min(object.expiresIn || Infinity, object.inactivityTimeoutSeconds || Infinity);
    return lifetime === Infinity ? undefined : createdAt(object) + lifetime * 1000;
  },
};
