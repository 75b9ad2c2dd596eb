import type { ForwardAuthSettings } from '../../config/forward-auth.js';
import { type Call, pathOf } from '../../http/call.js';
import { Refusal } from '../../http/refusal.js';

// None admits a space, and so none admits a header that was sent twice.
export const METHOD = /^[A-Z][A-Z_-]{0,31}$/;
const PATH_AND_QUERY = /^\/[\x21-\xff]*$/;
const WHOLE_URL = /^(https?):\/\/([^/?#]*)(\/[\x21-\xff]*)$/;

type Description = Pick<Call, 'method' | 'scheme' | 'host' | 'url'>;

/** The request that a front proxy asks about. Its other headers, and so its credentials, are the check's own. */
export function originalOf(check: Call, { urlHeader }: ForwardAuthSettings): Call | Refusal {
  if (!check.proxied) {
    return new Refusal(
      'forbidden',
      "Postern answers checks only for a front proxy that it trusts. Add the proxy's address to trustedProxies.",
      'the check came from a peer that is not in trustedProxies',
    );
  }
  const described = urlHeader === 'X-Original-URL' ? fromOriginalUrl(check) : fromForwardedUri(check);
  if (described instanceof Refusal) return described;
  const { method, scheme, host, url } = described;
  // nginx and Traefik drop Upgrade from a check, but pass the rest of a WebSocket's handshake.
  const upgrade = check.headers['sec-websocket-key'] === undefined ? check.upgrade : 'websocket';
  return { ...check, method, scheme, host, url, path: pathOf(url), upgrade };
}

function fromForwardedUri({ headers, scheme }: Call): Description | Refusal {
  const { 'x-forwarded-uri': url, 'x-forwarded-host': host, 'x-forwarded-method': method } = headers;
  if (!fits(url, PATH_AND_QUERY)) return unusable('X-Forwarded-Uri', 'path and query');
  if (typeof host !== 'string') return unusable('X-Forwarded-Host', 'host');
  if (!fits(method, METHOD)) return unusable('X-Forwarded-Method', 'method');
  return { method, scheme, host, url };
}

function fromOriginalUrl({ headers }: Call): Description | Refusal {
  const { 'x-original-url': whole = '', 'x-original-method': method } = headers;
  const [, scheme, host, url] = WHOLE_URL.exec(String(whole)) ?? [];
  if (!host || !url) return unusable('X-Original-URL', 'whole URL');
  if (!fits(method, METHOD)) return unusable('X-Original-Method', 'method');
  return { method, scheme: scheme === 'https' ? 'https' : 'http', host, url };
}

function fits(header: string | string[] | undefined, pattern: RegExp): header is string {
  return typeof header === 'string' && pattern.test(header);
}

function unusable(header: string, content: string): Refusal {
  return new Refusal(
    'forbidden',
    `Postern cannot tell which request to check. The front proxy must set ${header} to the request's ${content}.`,
    `${header} is missing, repeated or malformed`,
  );
}
