import { Refusal } from '../../http/refusal.js';
import { createRoutes, type RouteContext, type Routes } from '../../http/routes.js';
import { accountPage } from '../../pages/account.js';
import { show } from '../../pages/show.js';
import { FULL_SCOPE } from '../../rbac/principal.js';
import { deniedScopes, USER_SCOPES } from '../../rbac/scopes.js';
import { recordRefusal } from '../../session/refusals.js';
import { BROWSER_CLIENT } from '../clients/built-in.js';
import { grantOf, visitorAsHolder } from '../grants/grant.js';
import { auditGrant, issueToken } from '../grants/tokens.js';
import type { OAuthParts } from '../parts.js';
import { NO_OPENER } from '../same-origin.js';
import { type SignedIn, signedIn } from '../signed-in.js';
import { holdingsOf, revoke } from './holdings.js';
import { chosenLifetime, chosenScopes, lifetimesUpTo } from './new-token.js';
import { ACCOUNT_PATH, showToken } from './show-token.js';

const REVOKE = `${ACCOUNT_PATH}/revoke`;
const OFFERED_SCOPES = [...new Set([FULL_SCOPE, ...USER_SCOPES])];

/** The account page. It takes a session and no token, so a token cannot make another that outlives it. */
export function accountRoutes(parts: OAuthParts): Routes {
  const { browser, store, clients, accessTokens, telemetry } = parts;
  const { places } = browser;

  const showAccount = async (context: RouteContext, visitor: SignedIn, refusal?: Refusal): Promise<Response> => {
    const { principal, session, csrf, form } = visitor;
    const client = await clients.builtIn(BROWSER_CLIENT);
    const page = accountPage({
      ...(await holdingsOf(parts, principal)),
      principal,
      currentSession: session.metadata.name,
      csrf,
      revokeUrl: places.local(REVOKE),
      signOutUrl: places.local('/oauth/sign_out'),
      newToken: {
        action: places.local(ACCOUNT_PATH),
        scopes: OFFERED_SCOPES.filter((scope) => deniedScopes(client.scopeRestrictions, [scope]).length === 0),
        lifetimes: lifetimesUpTo(accessTokens.limitsOf(client).maxAge),
        rejected: refusal && { form, problem: refusal.message },
      },
    });
    return show(context, page, refusal?.status, NO_OPENER);
  };

  const createToken = async (context: RouteContext, visitor: SignedIn): Promise<Response> => {
    const client = await clients.builtIn(BROWSER_CLIENT);
    const grant = grantOf(visitorAsHolder(visitor), client, chosenScopes(visitor.form, client));
    const lifetime = chosenLifetime(visitor.form, accessTokens.limitsOf(client).maxAge);
    const issued = await store.transaction((writer) => issueToken(writer, parts, client, grant, { lifetime }));
    auditGrant(telemetry, context.env.call, issued.token, 'issued on the account page');
    return showToken(context, parts, issued);
  };

  return createRoutes()
    .get(ACCOUNT_PATH, async (context) => showAccount(context, await signedIn(context, browser)))
    .post(ACCOUNT_PATH, async (context) => {
      const visitor = await signedIn(context, browser);
      return createToken(context, visitor).catch((error) => {
        if (!(error instanceof Refusal)) throw error;
        recordRefusal(telemetry, context.env.call, error);
        return showAccount(context, visitor, error);
      });
    })
    .post(REVOKE, async (context) => {
      const { principal, form } = await signedIn(context, browser);
      await revoke(parts, context.env.call, principal, form);
      return context.redirect(places.local(ACCOUNT_PATH), 303);
    });
}
