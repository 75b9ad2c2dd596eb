import { userOfIdentity, type Vouched } from '../../authority/local/sign-ins.js';
import { createRoutes, type RouteContext, type Routes } from '../../http/routes.js';
import type { Principal } from '../../rbac/principal.js';
import type { Visitor } from '../../session/browser.js';
import type { Writer } from '../../store/store.js';
import { findApproval } from '../grants/approvals.js';
import { CODE_SECONDS } from '../grants/codes.js';
import { grantOf, type Holder, signInAsHolder, visitorAsHolder } from '../grants/grant.js';
import { queryOf } from '../parameters.js';
import type { OAuthParts } from '../parts.js';
import { deliver, fulfil, withRequest } from './answer.js';
import { askToSignIn, identify, namedByGateway } from './login.js';
import type { AuthorizationRequest } from './request.js';

export const AUTHORIZE_PATH = '/oauth/authorize';

/** RFC 6749 section 3.1. Redirects that stay below it are relative, since a gateway may serve it at another address. */
export function authorizeRoutes(parts: OAuthParts): Routes {
  const { browser, signIns, store } = parts;

  const userOf = async (login: Vouched | Visitor): Promise<Pick<Principal, 'name' | 'uid'> | undefined> =>
    'session' in login ? login.principal : (await userOfIdentity(store, login.by.name, login.identity.id))?.metadata;

  const authorize = async (context: RouteContext, request: AuthorizationRequest): Promise<Response> => {
    const { call } = context.env;
    const { client, scopes } = request;
    const idp = context.req.query('idp');
    const login = await identify(parts, call, idp);
    if (!login) return askToSignIn(context, parts, client, idp);

    const prompts = client.grantMethod === 'prompt';
    const user = prompts ? await userOf(login) : undefined;
    const approval = user && (await findApproval(store, user, client));
    if (prompts && !scopes.every((scope) => approval?.scopes.includes(scope))) {
      if (!('session' in login)) await browser.signIn(context, login);
      return context.redirect(`authorize/approve?${queryOf(context)}`);
    }

    const grant = (writer: Writer, holder: Holder): ReturnType<typeof fulfil> =>
      fulfil(writer, parts, request, grantOf(holder, client, scopes, approval));
    const result = await ('session' in login
      ? store.transaction((writer) => grant(writer, visitorAsHolder(login)))
      : signIns.record(login, call, Date.now() + CODE_SECONDS * 1000, (writer, signIn) =>
          grant(writer, signInAsHolder(signIn)),
        ));
    return deliver(context, parts, request, result);
  };

  /** A gateway whose `loginURL` names this endpoint brings here those who set out from the sign-in page too. */
  const resumeSignIn = async (context: RouteContext, vouched: Vouched, rd: string): Promise<Response> => {
    const { places } = browser;
    const target = places.safeReturn(rd, context.env.call);
    const start = places.local(`${AUTHORIZE_PATH}?`);
    await browser.signIn(context, vouched);
    return context.redirect(target.startsWith(start) ? `authorize?${target.slice(start.length)}` : target);
  };

  return createRoutes().get(AUTHORIZE_PATH, (context) => {
    const query = queryOf(context);
    const rd = query.has('client_id') ? null : query.get('rd');
    const vouched = rd && namedByGateway(parts, context.env.call);
    if (rd && vouched) return resumeSignIn(context, vouched, rd);
    return withRequest(context, parts, query, (request) => authorize(context, request));
  });
}
