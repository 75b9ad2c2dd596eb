import { STATUS_CODES } from 'node:http';
import { BASIC_CHALLENGE, hasCsrfHeader } from '../authn/basic.js';
import { bearerTokenOf } from '../authn/bearer.js';
import type { Authority } from '../authority/authority.js';
import { type Call, isNavigation } from '../http/call.js';
import { type Refusal, statusBody } from '../http/refusal.js';
import { type Refuse, reply } from '../http/routes.js';
import { PAGE_HEADERS, render } from '../pages/layout.js';
import { refusalPage } from '../pages/refusal.js';
import { ANONYMOUS } from '../rbac/principal.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Places } from './places.js';

const MAX_LOGGED_PATH = 1024;

/** The query is left out, since it may hold a token. */
export function recordRefusal({ audit, log }: Telemetry, call: Call, refusal: Refusal): void {
  const { status, code } = refusal;
  const reason = code === 'not_signed_in' && call.sessionEnded ? call.sessionEnded : refusal.reason;
  const { id: requestId, user, impersonatedUser, method, address, upstream } = call;
  const about = { host: call.host.slice(0, 255), path: call.path.slice(0, MAX_LOGGED_PATH), method, address, upstream };
  if (status >= 500) log.error({ requestId, status, code, reason, user, ...about }, 'request failed');
  else audit({ event: 'refusal', requestId, status, code, reason, user, impersonatedUser, ...about });
}

/** Answers a refusal in the form that the client can use: a redirect to sign in, a page, a `Status` or text. */
export function refuser(authority: Authority, places: Places, telemetry: Telemetry): Refuse {
  return (call, response, refusal) => {
    recordRefusal(telemetry, call, refusal);
    if (refusal.code === 'not_signed_in' && isNavigation(call)) {
      return reply(call, response, 302, { location: authority.signInUrl(call) }, '');
    }
    const challenges = refusal.status === 401 ? { 'www-authenticate': challengesFor(call, refusal, authority) } : {};
    const headers = { ...challenges, ...refusal.headers };
    const accept = call.headers.accept ?? '';
    if (accept.includes('text/html')) {
      const user = refusal.status === 403 && call.user !== ANONYMOUS.name ? call.user : undefined;
      const next = user ? { label: 'Sign out', url: places.local('/oauth/sign_out') } : undefined;
      const accountUrl = places.local('/oauth/account');
      const page = render(refusalPage(refusal, { requestId: call.id, user, accountUrl, next }));
      return reply(call, response, refusal.status, { ...headers, ...PAGE_HEADERS }, page);
    }
    const advice = refusal.code === 'not_signed_in' ? ` ${howToAuthenticate(authority, places)}` : '';
    const message = `${refusal.message}${advice} (request id ${call.id})`;
    const [type, body] = accept.includes('json')
      ? ['application/json', JSON.stringify(statusOf(refusal.status, message))]
      : ['text/plain; charset=utf-8', `${message}\n`];
    reply(call, response, refusal.status, { ...headers, 'content-type': type }, body);
  };
}

function statusOf(code: number, message: string): object {
  return statusBody({ message, reason: STATUS_CODES[code]?.replaceAll(' ', ''), code });
}

/** A Basic challenge makes a browser prompt, and then send the password to this site on anyone's behalf. */
function challengesFor(call: Call, { code }: Refusal, { checksPasswords }: Authority): string[] {
  const error = code === 'invalid_credential' && bearerTokenOf(call) ? ', error="invalid_token"' : '';
  return [`Bearer realm="openshift"${error}`, ...(checksPasswords && hasCsrfHeader(call) ? [BASIC_CHALLENGE] : [])];
}

function howToAuthenticate({ checksPasswords }: Authority, places: Places): string {
  const token = `a bearer token from ${places.absolute('/oauth/token/request')}`;
  return `Send ${checksPasswords ? `Basic credentials with a non-empty X-CSRF-Token header, or ${token}` : token}.`;
}
