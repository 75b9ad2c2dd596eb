import { BASIC_CHALLENGE, basicCredentialsOf, hasCsrfHeader } from '../../authn/basic.js';
import type { OpenProvider, Vouched } from '../../authority/local/sign-ins.js';
import type { Call } from '../../http/call.js';
import { Refusal } from '../../http/refusal.js';
import type { RouteContext } from '../../http/routes.js';
import type { Visitor } from '../../session/browser.js';
import { recordRefusal } from '../../session/refusals.js';
import type { Client } from '../clients/clients.js';
import type { OAuthParts } from '../parts.js';
import { refuseScripts } from '../same-origin.js';

const NEEDS_CSRF_HEADER = 'A non-empty X-CSRF-Token header is required to receive basic-auth challenges';

/** Who is asking. What a request says outright wins over its cookie. */
export async function identify(parts: OAuthParts, call: Call, idp?: string): Promise<Vouched | Visitor | undefined> {
  const named = namedByGateway(parts, call);
  if (named) {
    refuseScripts(call);
    return named;
  }
  // Without that header, Basic credentials beside a session are what the browser remembers for the app.
  const outright = hasCsrfHeader(call) && basicCredentialsOf(call) !== undefined;
  const visitor = outright ? undefined : await parts.browser.visitor(call);
  if (!visitor) return checkPassword(parts, call, idp);
  refuseScripts(call);
  return visitor;
}

export function namedByGateway({ signIns }: OAuthParts, call: Call): Vouched | undefined {
  for (const by of signIns.providers) {
    const identity = by.provider.shape === 'header' ? by.provider.identify(call.request) : undefined;
    if (identity) return { by, identity };
  }
  return undefined;
}

async function checkPassword(
  { passwords, telemetry }: OAuthParts,
  call: Call,
  idp?: string,
): Promise<Vouched | undefined> {
  const basic = passwords.providers.length > 0 ? basicCredentialsOf(call) : undefined;
  if (!basic) return undefined;
  const only = passwords.providers.find(({ name }) => name === idp)?.name;
  const verdict = basic instanceof Refusal ? basic : await passwords.check(basic.username, basic.password, call, only);
  if (!(verdict instanceof Refusal)) return verdict;
  if (verdict.code !== 'invalid_credential') throw verdict;
  recordRefusal(telemetry, call, verdict);
  return undefined;
}

/** Answers someone who is not yet known, in the way that their client can use. */
export function askToSignIn(context: RouteContext, parts: OAuthParts, client: Client, idp?: string): Response {
  const { call } = context.env;
  const { signIns, browser } = parts;
  const chosen = signIns.providerNamed(idp);
  const providers = chosen ? [chosen] : signIns.providers;
  const here = new URL(browser.places.publicUrl + call.url);
  if (client.respondWithChallenges) return challenge(context, parts, providers, here);
  // Such a gateway stands in front of this endpoint, and perhaps of no other.
  const sole = providers.length === 1 ? providers[0]?.provider : undefined;
  return context.redirect((sole?.shape === 'header' && sole.loginUrl(here)) || browser.places.signInUrl(call, idp));
}

/** The first provider that can challenge does so. */
function challenge(context: RouteContext, parts: OAuthParts, providers: readonly OpenProvider[], here: URL): Response {
  const { call } = context.env;
  const warn = (text: string, headers = {}): Response => {
    recordRefusal(parts.telemetry, call, new Refusal('not_signed_in', text, text));
    return context.text(`${text}\n`, 401, { warning: `199 Origin "${text}"`, ...headers });
  };
  for (const { provider } of providers) {
    const url = provider.shape === 'header' && provider.challengeUrl(here);
    if (url) return context.redirect(url);
    if (provider.shape !== 'password') continue;
    if (!hasCsrfHeader(call)) return warn(NEEDS_CSRF_HEADER);
    return context.text('Send a valid user name and password.\n', 401, { 'www-authenticate': BASIC_CHALLENGE });
  }
  const url = parts.browser.places.absolute('/oauth/token/request');
  return warn(`You must obtain an API token by visiting ${url}`, { link: `<${url}>; rel="related"` });
}
