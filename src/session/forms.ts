import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Call } from '../http/call.js';
import type { Cookies } from '../http/cookies.js';
import { Refusal } from '../http/refusal.js';
import { type RouteContext, setCookie } from '../http/routes.js';

/** Guards forms against other sites. A form's `csrf` field must fit a random cookie, which no other site can read. */
export class Forms {
  constructor(private readonly cookies: Cookies) {}

  /** @param binding Ties the token to one session, so that a neighbour who can set cookies still cannot make one. */
  token(context: RouteContext, binding = ''): string {
    const { call } = context.env;
    let [secret] = this.cookies.values(call, this.cookies.csrf);
    if (!secret) {
      secret = randomBytes(24).toString('base64url');
      setCookie(context, this.cookies.serialize(call, this.cookies.csrf, secret));
    }
    return digest(secret, binding).toString('base64url');
  }

  /** Nothing if the form may be acted on. */
  check(call: Call, form: URLSearchParams, binding = ''): Refusal | undefined {
    const site = call.headers['sec-fetch-site'];
    if (site === 'cross-site' || site === 'same-site') return stale('the form was posted by another site');
    const secrets = this.cookies.values(call, this.cookies.csrf);
    if (secrets.length === 0) return cookieNeverReturned(this.cookies, call);
    const given = Buffer.from(form.get('csrf') ?? '', 'base64url');
    const fits = (secret: string): boolean => given.length === 32 && timingSafeEqual(given, digest(secret, binding));
    return secrets.some(fits) ? undefined : stale('the CSRF token does not fit the cookie');
  }
}

function digest(secret: string, binding: string): Buffer {
  return createHash('sha256').update(`${secret}\n${binding}`).digest();
}

function stale(reason: string): Refusal {
  return new Refusal('forbidden', 'This form has expired, or came from another site. Please try again.', reason);
}

/** Says why a browser has dropped Postern's cookie, so that the user is not just sent round again. */
function cookieNeverReturned({ settings }: Cookies, call: Call): Refusal {
  const from = String(call.headers.origin ?? `${call.scheme}:`);
  const domain = settings.domain && !`.${call.host.replace(/:\d+$/, '')}`.endsWith(`.${settings.domain}`);
  let cause = 'The page may have been open too long, or cookies may be blocked for this site. Please try again.';
  if (settings.secure && from.startsWith('http:')) {
    cause = 'It is marked Secure, and this page was loaded over plain HTTP. Use the https:// address.';
  } else if (domain)
    cause = `It is set for ${settings.domain}, which does not cover ${call.host}. Use an address under that domain.`;
  return new Refusal(
    'forbidden',
    `Your browser did not send Postern's cookie back. ${cause}`,
    `no cookie came back. ${cause}`,
  );
}
