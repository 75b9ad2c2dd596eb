import { createRoutes, type Routes } from '../../http/routes.js';
import { storedName } from '../../keys/digests.js';
import { OAuthAccessToken } from '../../resources/kinds/oauth.js';
import { OAuthError } from '../errors.js';
import { redeemCode } from '../grants/codes.js';
import { auditGrant, tokenFields } from '../grants/tokens.js';
import { optional, required } from '../parameters.js';
import type { OAuthParts } from '../parts.js';
import { clientEndpoint } from './json.js';

/** Where clients get tokens (RFC 6749 section 4.1.3), and give them up (RFC 7009). */
export function tokenRoutes(parts: OAuthParts): Routes {
  const { store, telemetry } = parts;

  const redeem = clientEndpoint(parts, async (client, form, { env }) => {
    if (required(form, 'grant_type') !== 'authorization_code') {
      throw new OAuthError('unsupported_grant_type', 'grant_type must be authorization_code.');
    }
    const [redirectUri, verifier] = [optional(form, 'redirect_uri'), optional(form, 'code_verifier')];
    return tokenFields(
      await redeemCode(parts, env.call, { client, code: required(form, 'code'), redirectUri, verifier }),
    );
  });

  const revoke = clientEndpoint(parts, async (client, form, { env }) => {
    const token = await store.get(OAuthAccessToken, storedName(required(form, 'token')));
    // Section 2.2: a token that is unknown is as good as revoked.
    if (!token) return {};
    if (token.clientName !== client.metadata.name) {
      throw new OAuthError('unauthorized_client', 'The token was issued to another client, which alone may revoke it.');
    }
    const revoked = await store.delete(OAuthAccessToken, token.metadata.name);
    if (revoked) auditGrant(telemetry, env.call, revoked, 'revoked by its client');
    return {};
  });

  return createRoutes().all('/oauth/token', redeem).all('/oauth/revoke', revoke);
}
