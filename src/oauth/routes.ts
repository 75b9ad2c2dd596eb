import type { Routes } from '../http/routes.js';
import { accountRoutes } from './account/routes.js';
import { tokenRequestRoutes } from './account/token-request.js';
import { consentRoutes } from './authorize/consent.js';
import { authorizeRoutes } from './authorize/routes.js';
import { inspectRoutes } from './endpoints/inspect.js';
import { metadataRoutes } from './endpoints/metadata.js';
import { tokenRoutes } from './endpoints/token.js';
import type { OAuthParts } from './parts.js';

/** The whole OAuth server. */
export function oauthRoutes(parts: OAuthParts): Routes[] {
  return [
    metadataRoutes(parts.browser.places.publicUrl),
    authorizeRoutes(parts),
    consentRoutes(parts),
    tokenRoutes(parts),
    inspectRoutes(parts),
    tokenRequestRoutes(parts),
    accountRoutes(parts),
  ];
}
