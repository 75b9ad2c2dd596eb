import type { ServerResponse } from 'node:http';
import type { ForwardAuthSettings } from '../../config/forward-auth.js';
import { type Call, hostnameOf, isNavigation } from '../../http/call.js';
import type { Cookies } from '../../http/cookies.js';
import { after, type Eventually, Refusal, unlessRefused } from '../../http/refusal.js';
import { type Handler, type Refuse, reply } from '../../http/routes.js';
import { PAGE_HEADERS, render } from '../../pages/layout.js';
import { refusalPage } from '../../pages/refusal.js';
import type { Places } from '../../session/places.js';
import { recordRefusal } from '../../session/refusals.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { sendWithOthers } from '../batch.js';
import type { Pipeline } from '../pipeline.js';
import type { Admission } from '../upstream.js';
import { answerHeaders } from './answer.js';
import { forgeryIn, overridingMethod } from './forgeries.js';
import { originalOf } from './original.js';

const PATH = '/oauth/auth';
const REDIRECT_STYLE = /[?&]redirect=true(&|$)/;

interface ForwardAuthParts {
  readonly pipeline: Pipeline;
  readonly cookies: Cookies;
  readonly places: Places;
  readonly refuse: Refuse;
  readonly telemetry: Telemetry;
}

/** Answers a front proxy's checks, and leaves every other path to `routes`. Checks are as many as requests: no router. */
export function withForwardAuth(routes: Handler, settings: ForwardAuthSettings, parts: ForwardAuthParts): Handler {
  return (check, response) => {
    if (check.path !== PATH) return routes(check, response);
    const original = originalOf(check, settings);
    const call = original instanceof Refusal ? check : original;
    const verdict = original instanceof Refusal ? original : judge(original, parts.pipeline);
    void after(verdict, (result) => {
      parts.telemetry.metrics?.decision(result instanceof Refusal ? 'refused' : 'allowed');
      check.upstream = call.upstream;
      check.user = call.user;
      check.impersonatedUser = call.impersonatedUser;
      if (result instanceof Refusal) deny(call, response, result, REDIRECT_STYLE.test(check.url), parts);
      else {
        response.writeHead(200, answerHeaders(result, parts.cookies));
        sendWithOthers(() => response.end());
      }
    });
  };
}

function judge(original: Call, pipeline: Pipeline): Eventually<Admission | Refusal> {
  const method = forgeryIn(original) ?? overridingMethod(original);
  if (method instanceof Refusal) return method;
  const verdict = unlessRefused(pipeline.admit(original), answerable);
  if (!method) return verdict;
  return unlessRefused(verdict, (passed) => unlessRefused(pipeline.admit({ ...original, method }), () => passed));
}

function answerable(admission: Admission): Admission | Refusal {
  if (admission.upstream.proxiedOnly) {
    const message = 'This address cannot be served by forward-auth. The front proxy must pass its requests to Postern.';
    return new Refusal('forbidden', message, `${admission.upstream.name} cannot be checked for a front proxy`);
  }
  if (admission.caller.via === 'certificate') {
    const message = 'The front proxy showed Postern a client certificate that names a user. It must connect without.';
    return new Refusal('forbidden', message, "a check's client certificate is the front proxy's, not the user's");
  }
  return admission;
}

function deny(
  call: Call,
  response: ServerResponse,
  refusal: Refusal,
  redirects: boolean,
  parts: ForwardAuthParts,
): void {
  if (refusal.code !== 'not_signed_in' || !isNavigation(call)) {
    parts.refuse(call, response, redirects ? refusal : inStatusStyle(refusal));
    return;
  }
  recordRefusal(parts.telemetry, call, refusal);
  const location = signInUrl(call, parts.places);
  // For a front proxy that shows the 401 as it is.
  const page = render(refusalPage(refusal, { requestId: call.id, next: { label: 'Sign in', url: location } }));
  if (redirects) reply(call, response, 302, { location }, '');
  else reply(call, response, 401, { location, 'www-authenticate': 'Bearer realm="openshift"', ...PAGE_HEADERS }, page);
}

/** nginx takes any refusal but 401 and 403 for a fault of the checker's. */
function inStatusStyle(refusal: Refusal): Refusal {
  const { status, message, reason, headers } = refusal;
  return status === 401 || status === 403 || status >= 500
    ? refusal
    : new Refusal('forbidden', message, reason, headers);
}

/** A whole URL, since Traefik would resolve a path against Postern's inner address. */
function signInUrl(call: Call, places: Places): string {
  const origin = `${call.scheme}://${call.host}`;
  // Header values are bytes, one to a character.
  const rd = origin + call.url.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  return places.sharesCookies(call) && hostnameOf(call.host) !== new URL(places.publicUrl).hostname
    ? places.absolute('/oauth/sign_in', { rd })
    : origin + places.local('/oauth/sign_in', { rd });
}
