import { isNavigation } from '../../http/call.js';
import { Refusal } from '../../http/refusal.js';
import type { RouteContext } from '../../http/routes.js';
import { refusalPage } from '../../pages/refusal.js';
import { show } from '../../pages/show.js';
import { recordRefusal } from '../../session/refusals.js';
import type { Writer } from '../../store/store.js';
import { errorFields, OAuthError } from '../errors.js';
import { issueCode } from '../grants/codes.js';
import type { Grant } from '../grants/grant.js';
import { auditGrant, type Issued, issueToken, tokenFields } from '../grants/tokens.js';
import { encode } from '../parameters.js';
import type { OAuthParts } from '../parts.js';
import { terminalIssuerOf } from '../terminal-issuer.js';
import { type AuthorizationRequest, checkRecipient, checkRequest, type Recipient } from './request.js';

/** Checks an authorization request, and runs `proceed` on it. Each `OAuthError` goes where it safely may. */
export async function withRequest(
  context: RouteContext,
  { clients, telemetry, browser }: OAuthParts,
  query: URLSearchParams,
  proceed: (request: AuthorizationRequest) => Promise<Response>,
): Promise<Response> {
  const { call } = context.env;
  let recipient: Recipient | undefined;
  try {
    recipient = await checkRecipient(query, clients, terminalIssuerOf(call, browser.places.publicUrl));
    return await proceed(checkRequest(query, recipient));
  } catch (error) {
    if (!(error instanceof OAuthError)) throw error;
    recordRefusal(telemetry, call, error);
    const fields = { ...errorFields(error), state: query.get('state') || undefined };
    // For the implicit grant the RFC has errors in the fragment, and OpenShift's clients look in the query.
    if (recipient) return context.redirect(addressOf(recipient, fields, recipient.implicit ? fields : undefined));
    if (!isNavigation(call)) return context.json(fields, 400);
    const shown = new Refusal(error.code, `${error.message} (${error.error})`, error.reason);
    return show(context, refusalPage(shown, { requestId: call.id }), 400);
  }
}

/** Stores what a request asked for: a token for the implicit grant, and otherwise a code. */
export function fulfil(
  writer: Writer,
  parts: OAuthParts,
  { client, implicit, redirectURI, redirectImplied, codeChallenge }: AuthorizationRequest,
  grant: Grant,
): Promise<Issued | string> {
  return implicit
    ? issueToken(writer, parts, client, { ...grant, redirectURI })
    : issueCode(writer, grant, { redirectURI, redirectImplied, codeChallenge });
}

/** Sends the token or the code to the client. */
export function deliver(context: RouteContext, parts: OAuthParts, to: Recipient, result: Issued | string): Response {
  const { state } = to;
  if (typeof result === 'string') return context.redirect(addressOf(to, { code: result, state }));
  auditGrant(parts.telemetry, context.env.call, result.token, 'issued by the implicit grant');
  return context.redirect(addressOf(to, {}, { ...tokenFields(result), state }));
}

type Fields = Parameters<typeof encode>[0];

/** The client's own query is kept (RFC 6749 section 3.1.2), but for what would pass as Postern's answer. */
function addressOf({ redirectURI }: Recipient, query: Fields, fragment: Fields = {}): string {
  const url = new URL(redirectURI);
  const isOurs = (pair: string): boolean =>
    [...new URLSearchParams(pair).keys()].some((name) => Object.hasOwn(query, name));
  const kept = url.search
    .slice(1)
    .split('&')
    .filter((pair) => !isOurs(pair));
  url.search = [...kept, encode(query)].filter(Boolean).join('&');
  url.hash = encode(fragment);
  return url.href;
}
