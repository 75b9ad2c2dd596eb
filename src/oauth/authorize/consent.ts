import { createRoutes, type Routes } from '../../http/routes.js';
import { consentPage } from '../../pages/consent.js';
import { show } from '../../pages/show.js';
import { OAuthError } from '../errors.js';
import { approve } from '../grants/approvals.js';
import { grantOf, visitorAsHolder } from '../grants/grant.js';
import { auditGrant } from '../grants/tokens.js';
import { queryOf } from '../parameters.js';
import type { OAuthParts } from '../parts.js';
import { signedIn } from '../signed-in.js';
import { deliver, fulfil, withRequest } from './answer.js';

const PATH = '/oauth/authorize/approve';

/** The consent page. Its query is the authorization request, which is checked again at each step. */
export function consentRoutes(parts: OAuthParts): Routes {
  const { browser, store, telemetry } = parts;
  return createRoutes()
    .get(PATH, async (context) => {
      const { principal, csrf } = await signedIn(context, browser);
      const query = queryOf(context);
      return withRequest(context, parts, query, async ({ client, scopes, redirectURI }) => {
        const about = { user: principal.name, client: client.metadata.name, scopes, redirectURI };
        return show(context, consentPage({ ...about, action: `approve?${query}`, csrf }));
      });
    })
    .post(PATH, async (context) => {
      const { form, ...visitor } = await signedIn(context, browser);
      return withRequest(context, parts, queryOf(context), async (request) => {
        const { client } = request;
        const scopes = request.scopes.filter((scope) => form.getAll('scope').includes(scope));
        if (!form.has('approve') || form.has('deny') || scopes.length === 0) {
          throw new OAuthError('access_denied', 'The user denied the request.');
        }
        const [approval, result] = await store.transaction(async (writer) => {
          const approved = await approve(writer, visitor.principal, client, scopes);
          const grant = grantOf(visitorAsHolder(visitor), client, scopes, approved);
          return [approved, await fulfil(writer, parts, request, grant)] as const;
        });
        auditGrant(telemetry, context.env.call, approval, 'the user approved the client');
        return deliver(context, parts, request, result);
      });
    });
}
