import { createRoutes, type Routes } from '../../http/routes.js';
import { USER_SCOPES } from '../../rbac/scopes.js';
import { RESPONSE_TYPES } from '../authorize/request.js';
import { CHALLENGE_METHODS } from '../grants/pkce.js';
import { terminalIssuerOf } from '../terminal-issuer.js';
import { ANY_ORIGIN } from './json.js';

const WITH_SECRET = ['client_secret_basic', 'client_secret_post'];

/** RFC 8414. */
function metadataOf(issuer: string): object {
  return {
    issuer,
    authorization_endpoint: `${issuer}/oauth/authorize`,
    token_endpoint: `${issuer}/oauth/token`,
    revocation_endpoint: `${issuer}/oauth/revoke`,
    introspection_endpoint: `${issuer}/oauth/introspect`,
    scopes_supported: USER_SCOPES,
    response_types_supported: RESPONSE_TYPES,
    grant_types_supported: ['authorization_code', 'implicit'],
    code_challenge_methods_supported: CHALLENGE_METHODS,
    token_endpoint_auth_methods_supported: [...WITH_SECRET, 'none'],
    revocation_endpoint_auth_methods_supported: [...WITH_SECRET, 'none'],
    introspection_endpoint_auth_methods_supported: WITH_SECRET,
  };
}

export function metadataRoutes(publicUrl: string): Routes {
  return createRoutes().get('/.well-known/oauth-authorization-server', (context) =>
    context.json(metadataOf(terminalIssuerOf(context.env.call, publicUrl) ?? publicUrl), 200, ANY_ORIGIN),
  );
}
