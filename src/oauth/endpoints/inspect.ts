import { bearerTokenOf } from '../../authn/bearer.js';
import { Refusal } from '../../http/refusal.js';
import { createRoutes, type Routes } from '../../http/routes.js';
import { storedName } from '../../keys/digests.js';
import { FULL_SCOPE } from '../../rbac/principal.js';
import { createdAt } from '../../resources/kind.js';
import { OAuthAccessToken } from '../../resources/kinds/oauth.js';
import { invalidClient } from '../clients/authenticate.js';
import { OAuthError } from '../errors.js';
import { optional, queryOf, required } from '../parameters.js';
import type { OAuthParts } from '../parts.js';
import { clientEndpoint, jsonEndpoint } from './json.js';

const secondsOf = (ms: number): number => Math.floor(ms / 1000);

function describe({ clientName, scopes }: OAuthAccessToken): object {
  return { client_id: clientName, scope: scopes.join(' ') || FULL_SCOPE, token_type: 'Bearer' };
}

/** What a token is: for its holder at OpenShift's `/oauth/info`, and for a resource server by RFC 7662. */
export function inspectRoutes(parts: OAuthParts): Routes {
  const { accessTokens, store, browser } = parts;

  const info = jsonEndpoint(parts, async (context) => {
    const secret = bearerTokenOf(context.env.call) ?? optional(queryOf(context), 'code');
    if (!secret) throw new OAuthError('invalid_request', 'Send the access token as Authorization: Bearer.');
    const proof = await accessTokens.prove(secret, store, true);
    if (proof instanceof Refusal) {
      const known = await store.get(OAuthAccessToken, storedName(secret));
      throw new OAuthError(known ? 'invalid_grant' : 'invalid_request', proof.message, proof.reason);
    }
    const { token } = proof;
    const left = token.expiresIn && token.expiresIn - secondsOf(Date.now() - createdAt(token));
    return { ...describe(token), access_token: secret, expires_in: left || undefined };
  });

  const introspect = clientEndpoint(parts, async (client, form, { env }) => {
    if (client.isPublic) throw invalidClient(env.call, `${client.metadata.name} has no secret, so may not introspect`);
    // A resource server asks because the token is being used, so this counts as activity.
    const proof = await accessTokens.prove(required(form, 'token'), store, false);
    if (proof instanceof Refusal) return { active: false };
    const { token } = proof;
    const iat = secondsOf(createdAt(token));
    const exp = token.expiresIn ? iat + token.expiresIn : undefined;
    const about = { username: token.userName, sub: token.userUID, iss: browser.places.publicUrl, iat, exp };
    return { active: true, ...describe(token), ...about };
  });

  return createRoutes().get('/oauth/info', info).all('/oauth/introspect', introspect);
}
