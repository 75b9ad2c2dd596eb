import { MAX_SESSION_COOKIES } from '../authn/session.js';
import { describeError } from '../faults/fault.js';
import { Refusal } from '../http/refusal.js';
import { createRoutes, type RouteContext, type Routes, setCookie } from '../http/routes.js';
import type { Pipeline } from '../proxy/pipeline.js';
import { pairsOf } from '../proxy/response-headers.js';
import { recordRefusal } from '../session/refusals.js';
import { BYPASSING } from './authenticate.js';
import { isOpen } from './paths.js';
import type { Sidecar } from './sidecar.js';
import type { SignInFlow } from './sign-in.js';
import { replyHeaders } from './upstreams.js';

type Answer = (context: RouteContext) => Promise<Response>;

/** The paths that oauth-proxy answers itself, for any method. The probes are the server's. */
export function sidecarRoutes(
  sidecar: Sidecar,
  signIn: SignInFlow,
  pipeline: Pipeline,
): { paths: Set<string>; routes: Routes } {
  const { browser, bypass } = sidecar.settings;
  const answers: Record<string, Answer> = {
    sign_in: (context) => signIn.page(context),
    start: (context) => signIn.start(context, signIn.returnTo(context.req.query('rd'), context.env.call)),
    callback: (context) => signIn.callback(context),
    sign_out: (context) => signOut(context, sidecar),
    auth: (context) => authenticateOnly(context, sidecar, pipeline),
  };
  const routes = createRoutes().all('/robots.txt', (context) => context.text('User-agent: *\nDisallow: /'));
  const paths = new Set(['/robots.txt']);
  for (const [name, answer] of Object.entries(answers)) {
    const path = `${browser.prefix}/${name}`;
    // A bypass rule can give one of these to the app.
    if (isOpen(bypass, { hostname: '', path, looseReadings: [path] })) continue;
    paths.add(path);
    routes.all(path, answer);
  }
  return { paths, routes };
}

async function signOut(context: RouteContext, { authority, cookies, settings, telemetry }: Sidecar): Promise<Response> {
  const { call } = context.env;
  for (const cookie of cookies.values(call, cookies.session).slice(0, MAX_SESSION_COOKIES)) {
    const session = await authority.sessions.end(cookie);
    if (!session) continue;
    // The session is over here by now, so an authority that is down must not make it look as if it were not.
    const revoked =
      session.token !== undefined &&
      (await authority.oauth.revoke(session.token).catch((error) => {
        telemetry.log.warn({ requestId: call.id, reason: describeError(error) }, 'could not revoke a token');
        return false;
      }));
    telemetry.audit({
      event: 'sign-out',
      reason: 'the user signed out',
      requestId: call.id,
      user: session.user,
      revoked,
    });
  }
  setCookie(context, cookies.serialize(call, cookies.session, '', 0));
  return context.redirect(settings.browser.logoutUrl);
}

/** For nginx's `auth_request`. It judges this very request, so no header about another is believed. */
async function authenticateOnly(context: RouteContext, sidecar: Sidecar, pipeline: Pipeline): Promise<Response> {
  const { call } = context.env;
  const result = await pipeline.admit(call);
  if (result instanceof Refusal) {
    if (result.status !== 401 && result.status !== 403) throw result;
    recordRefusal(sidecar.telemetry, call, result);
  } else if (result.caller !== BYPASSING) {
    return context.body(null, 202, Object.fromEntries(pairsOf(replyHeaders(result, sidecar))));
  }
  return context.text('unauthorized request\n', 401);
}
