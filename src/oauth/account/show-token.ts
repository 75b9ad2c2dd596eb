import type { RouteContext } from '../../http/routes.js';
import { show } from '../../pages/show.js';
import { tokenPage } from '../../pages/token.js';
import { CURRENT_USER_PATH } from '../../session/current-user.js';
import type { Issued } from '../grants/tokens.js';
import type { OAuthParts } from '../parts.js';
import { NO_OPENER } from '../same-origin.js';

export const ACCOUNT_PATH = '/oauth/account';

export function showToken(
  context: RouteContext,
  { browser: { places }, apiUrl }: OAuthParts,
  issued: Issued,
): Response {
  const addresses = { apiUrl, whoAmIUrl: places.absolute(CURRENT_USER_PATH), accountUrl: places.local(ACCOUNT_PATH) };
  return show(context, tokenPage({ ...issued, ...addresses }), 200, NO_OPENER);
}
