import type { OpenProvider } from '../authority/local/sign-ins.js';
import { Refusal } from '../http/refusal.js';
import { createRoutes, type RouteContext, type Routes } from '../http/routes.js';
import { refusalPage } from '../pages/refusal.js';
import { show } from '../pages/show.js';
import { Attempts } from './attempts.js';
import { recordRefusal } from './refusals.js';
import type { SignInParts } from './sign-in.js';

const START = '/oauth/start';

/** The trip to a provider that does the signing in itself, and back. */
export function callbackRoutes({ browser, signIns, telemetry }: SignInParts): Routes {
  const { places } = browser;
  const attempts = new Attempts(browser.cookies);
  // Both legs must name the same address, whatever host the request came in on.
  const redirectUriOf = ({ name }: OpenProvider): string =>
    places.absolute(`/oauth2callback/${encodeURIComponent(name)}`);

  /** No failure is a dead end: each explains itself, and offers a fresh start. */
  const explain = (context: RouteContext, error: unknown, rd: string): Response => {
    const { call } = context.env;
    const refusal = Refusal.from(error);
    recordRefusal(telemetry, call, refusal);
    const next = { label: 'Start again', url: places.local('/oauth/sign_in', { rd }) };
    return show(context, refusalPage(refusal, { requestId: call.id, next }), refusal.status, { ...refusal.headers });
  };

  const start = async (context: RouteContext, rd: string): Promise<string> => {
    const { call } = context.env;
    const idp = context.req.query('idp');
    const by = signIns.providers.length === 1 ? signIns.providers[0] : signIns.providerNamed(idp);
    if (!by || by.provider.shape === 'password') return places.local('/oauth/sign_in', { rd, idp });
    if (by.provider.shape === 'header') {
      const identity = by.provider.identify(call.request);
      if (identity) return browser.signIn(context, { by, identity }).then(() => rd);
      const loginUrl = by.provider.loginUrl(new URL(places.absolute(START, { rd, idp: by.name })));
      if (loginUrl) return loginUrl;
      const message = "This way of signing in works only through your organisation's gateway. Use its address.";
      throw new Refusal('sign_in_refused', message, `${by.name} named nobody, and has no loginURL`);
    }
    // The provider returns to the public URL, so the attempt's cookie must be set there. `moved` stops a loop where
    // a proxy in front rewrites the Host header.
    if (!places.sharesCookies(call) && !context.req.query('moved'))
      return places.absolute(START, { rd, idp, moved: '1' });
    return by.provider.begin({ ...attempts.begin(context, by.name, rd), redirectUri: redirectUriOf(by) });
  };

  const callback = async (context: RouteContext): Promise<Response> => {
    const { call } = context.env;
    const query = new URL(context.req.url).searchParams;
    const by = signIns.providerNamed(context.req.param('name'));
    if (by?.provider.shape !== 'redirect') return context.notFound();
    const attempt = attempts.finish(context, by.name, query.get('state') ?? '');
    const rd = places.safeReturn(attempt?.returnTo, call);
    try {
      if (query.has('error')) throw declined(by, query);
      if (!attempt) throw unknownAttempt(places.publicUrl);
      const identity = await by.provider
        .finish({ ...attempt, redirectUri: redirectUriOf(by) }, query)
        .catch((error) => {
          telemetry.metrics?.signIn(by.name, error instanceof Refusal ? 'refused' : 'unavailable');
          throw error;
        });
      await browser.signIn(context, { by, identity });
      return context.redirect(rd);
    } catch (error) {
      return explain(context, error, rd);
    }
  };

  return createRoutes()
    .get(START, (context) => {
      const rd = places.safeReturn(context.req.query('rd'), context.env.call);
      return start(context, rd).then(
        (location) => context.redirect(location),
        (error) => explain(context, error, rd),
      );
    })
    .get('/oauth2callback/:name', callback)
    .get('/oauth2callback/:name/', callback);
}

/** The provider's own words go to the log alone: anyone can put any text into this address. */
function declined({ name, displayName = name }: OpenProvider, query: URLSearchParams): Refusal {
  const said = [query.get('error'), query.get('error_description')].filter(Boolean).join(': ').slice(0, 500);
  const what = query.get('error') === 'access_denied' ? 'Access was denied or cancelled at' : 'The sign-in failed at';
  return new Refusal(
    'sign_in_refused',
    `${what} ${displayName}. Start again, or ask your administrator.`,
    `${name} said ${said}`,
  );
}

function unknownAttempt(publicUrl: string): Refusal {
  return new Refusal(
    'bad_request',
    'This sign-in has expired, was already used, or was begun in another browser. Start again. If it keeps happening, ' +
      `your browser is not sending Postern's cookie back: allow cookies, and begin at ${publicUrl}.`,
    'no cookie of a pending sign-in fits the state',
  );
}
