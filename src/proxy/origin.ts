import type { Caller } from '../authn/authenticator.js';
import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';

/**
 * A browser adds cookies and client certificates to a WebSocket that any page opens, and lets that page read it.
 * So with those credentials, the page must be the app's own (RFC 6455 section 10.2).
 */
export function checkOrigin({ via }: Caller, call: Call, allowedOrigins: readonly string[]): Refusal | undefined {
  if (!call.upgrade || (via !== 'session' && via !== 'certificate')) return undefined;
  const { origin } = call.headers;
  if (origin === undefined || allowedOrigins.includes(origin) || isOwnOrigin(origin, call)) return undefined;
  return new Refusal(
    'forbidden',
    "Pages of another site may not open this WebSocket. Use a bearer token, or add the site to the upstream's allowedOrigins.",
    `WebSocket from the foreign origin ${origin}`,
  );
}

/** An `https` origin is accepted on a plain connection too, since TLS may have ended at a proxy that is not listed. */
export function isOwnOrigin(origin: string, { scheme, host }: Call): boolean {
  const own = host.toLowerCase();
  return (
    origin === `https://${own.replace(/:443$/, '')}` ||
    (scheme === 'http' && origin === `http://${own.replace(/:80$/, '')}`)
  );
}
