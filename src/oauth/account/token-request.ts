import { SIGN_IN } from '../../authority/local/grounds.js';
import { Session } from '../../authority/local/records.js';
import type { Call } from '../../http/call.js';
import { Refusal } from '../../http/refusal.js';
import { createRoutes, type RouteContext, type Routes, readForm } from '../../http/routes.js';
import { storedName } from '../../keys/digests.js';
import { refusalPage } from '../../pages/refusal.js';
import { show } from '../../pages/show.js';
import { displayPage } from '../../pages/token.js';
import { recordRefusal } from '../../session/refusals.js';
import { AUTHORIZE_PATH } from '../authorize/routes.js';
import { BROWSER_CLIENT } from '../clients/built-in.js';
import { Code, redeemCode } from '../grants/codes.js';
import type { OAuthParts } from '../parts.js';
import { NO_OPENER, refuseScripts } from '../same-origin.js';
import { showToken } from './show-token.js';

const REQUEST = '/oauth/token/request';
const DISPLAY = '/oauth/token/display';
const IMPLICIT_TEXT = `Command-line clients are sent here with their token. In a browser, open ${REQUEST}.\n`;

/** The pages of the built-in clients. */
export function tokenRequestRoutes(parts: OAuthParts): Routes {
  const { browser, store, clients, telemetry } = parts;
  const { places, forms } = browser;

  /** Only the browser that asked may show a code's token. One that a gateway or a password let in has no session. */
  const belongsHere = async (code: Code, call: Call): Promise<boolean> => {
    const gave = ({ signIn }: Session): boolean => signIn === code.metadata.annotations?.[SIGN_IN];
    const source = (await store.list(Session, { owner: code.userName })).find(gave);
    return !source || (await browser.storedSessions(call)).some(gave);
  };

  /** A spent code is turned away here, since redeeming it again would let a reload revoke the token just shown. */
  const pendingCode = async (secret: string, call: Call): Promise<Code> => {
    const code = await store.get(Code, storedName(secret));
    if (code?.clientName === BROWSER_CLIENT && !code.spentOn && (await belongsHere(code, call))) return code;
    const message = 'This request has expired, or its token was already shown. Request another.';
    throw new Refusal('bad_request', message, "the code is unknown, spent, or another client's or browser's");
  };

  const display = async (context: RouteContext): Promise<Response> => {
    const { call } = context.env;
    refuseScripts(call);
    if (call.method !== 'POST') {
      if (context.req.query('error')) {
        const message = `No token was granted. Ask your administrator what ${BROWSER_CLIENT} may request.`;
        throw new Refusal('bad_request', message, 'the authorization request came back with an error');
      }
      const secret = context.req.query('code') ?? '';
      const { userName } = await pendingCode(secret, call);
      const fields = { code: secret, csrf: forms.token(context, secret) };
      return show(context, displayPage(userName, places.local(DISPLAY), fields), 200, NO_OPENER);
    }
    const form = await readForm(context);
    const secret = form.get('code') ?? '';
    const stale = forms.check(call, form, secret);
    if (stale) throw new Refusal('bad_request', stale.message, stale.reason);
    const { redirectURI: redirectUri } = await pendingCode(secret, call);
    const client = await clients.builtIn(BROWSER_CLIENT);
    return showToken(context, parts, await redeemCode(parts, call, { client, code: secret, redirectUri }));
  };

  const explain = (context: RouteContext, error: unknown): Response => {
    const { call } = context.env;
    const refusal = Refusal.from(error);
    recordRefusal(telemetry, call, refusal);
    const next = { label: 'Request a token', url: places.local(REQUEST) };
    return show(context, refusalPage(refusal, { requestId: call.id, next }), refusal.status);
  };

  return createRoutes()
    .get(REQUEST, (context) => {
      const query = { client_id: BROWSER_CLIENT, redirect_uri: places.absolute(DISPLAY), response_type: 'code' };
      return context.redirect(places.absolute(AUTHORIZE_PATH, { ...query, idp: context.req.query('idp') }));
    })
    .on(['GET', 'POST'], DISPLAY, (context) => display(context).catch((error) => explain(context, error)))
    .get('/oauth/token/implicit', (context) => context.text(IMPLICIT_TEXT, 200, NO_OPENER));
}
