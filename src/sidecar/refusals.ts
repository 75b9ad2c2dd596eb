import { Refusal } from '../http/refusal.js';
import { createRoutes, type Refuse, type RouteContext, serveRoutes } from '../http/routes.js';
import { ANONYMOUS } from '../rbac/principal.js';
import { recordRefusal, refuser } from '../session/refusals.js';
import { showError, showSignIn } from './pages.js';
import type { Sidecar } from './sidecar.js';
import type { SignInFlow } from './sign-in.js';

/** oauth-proxy answers everyone whom it does not admit alike: with a 403 sign-in page, or by sending them to sign in. */
export function sidecarRefuser(sidecar: Sidecar, signIn: SignInFlow): Refuse {
  const { authority, places, telemetry, settings } = sidecar;
  const { skipProviderButton, templates } = settings.browser;
  const plainly = refuser(authority, places, telemetry);
  const refusals = new WeakMap<object, Refusal>();

  const answer = async (context: RouteContext): Promise<Response> => {
    const { call } = context.env;
    const refusal = refusals.get(call);
    const rd = signIn.returnTo(call.headers['x-auth-request-redirect'] ?? call.url, call);
    if (refusal && !isAboutAccess(refusal)) return showError(context, sidecar, refusal, rd);
    if (skipProviderButton) return signIn.start(context, rd);
    const known = call.user !== undefined && call.user !== ANONYMOUS.name;
    const problem =
      refusal?.code === 'not_signed_in'
        ? undefined
        : `${known ? `You are signed in as ${call.user}. ` : ''}${refusal?.message}`;
    return showSignIn(context, sidecar, { status: 403, rd, problem });
  };
  const withPage = serveRoutes([createRoutes().all('*', answer)], plainly);

  return (call, response, given) => {
    // Go's proxy has one status for an app that is down and for one that is slow.
    const refusal = given.code === 'gateway_timeout' ? new Refusal('bad_gateway', given.message, given.reason) : given;
    const custom = templates && refusal.status >= 500 && call.headers.accept?.includes('text/html');
    if (response.headersSent || !(isAboutAccess(refusal) || custom)) return plainly(call, response, refusal);
    const status = isAboutAccess(refusal) ? (skipProviderButton ? 302 : 403) : refusal.status;
    recordRefusal(telemetry, call, { ...refusal, status });
    // A client that waits for "100 Continue" is not asked for a body that nobody will read.
    const refused = { ...call, headers: { ...call.headers, expect: undefined } };
    refusals.set(refused, refusal);
    withPage(refused, response);
  };
}

function isAboutAccess({ status }: Refusal): boolean {
  return status === 401 || status === 403;
}
