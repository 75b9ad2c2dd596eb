import { Memo } from '../http/memo.js';

/** RFC 9110 section 7.6.1: these describe one connection, and go no further. */
export const HOP_BY_HOP: ReadonlySet<string> = new Set([
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  // It only announces trailers, which pass without it; Node.js refuses to send it unless the body is chunked.
  'trailer',
  'transfer-encoding',
  'upgrade',
]);

/** The further headers that a Connection header marks as hop-by-hop. */
export function namedByConnection(header: string | undefined): string[] | undefined {
  if (header === undefined || header === 'keep-alive' || header === 'close') return undefined;
  // The length is never taken away: the body would then be framed differently on each side.
  return header
    .toLowerCase()
    .split(',')
    .map((name) => name.trim())
    .filter((name) => name !== 'content-length');
}

/** Headers that apps take for an identity, from Postern or from the proxy that it replaces. */
export const IDENTITY =
  /^(impersonate-|x-postern-|x-auth-request-|x-remote-(user|group|extra)|remote-(user|groups|email|name)$|x-webauth-|gap-)/;
/** Headers that apps take for the route. Postern has judged the real one. */
export const ROUTE = /^x-(forwarded-(uri|url|path|method)|original-(url|uri|method)|rewrite-url)$/;
/** What a trusted proxy may say of the client, beyond the headers that Postern sets itself. */
const FROM_PROXY = /^(forwarded|x-real-ip|true-client-ip|x-client-ip|x-forwarded-(port|prefix|scheme|ssl|server))$/;
/** Set anew, or answered by Postern. Some CGI apps would take `Proxy` for their `HTTP_PROXY`. */
const REPLACED = /^(host|expect|http2-settings|proxy|x-request-id|x-forwarded-.*)$/;
const METHOD_OVERRIDE = /^x-(http-method-override|http-method|method-override)$/;

type Treatment =
  | 'pass'
  | 'drop'
  | 'framing'
  | 'max-forwards'
  | 'from-proxy'
  | 'method-override'
  | 'cookie'
  | 'authorization'
  | 'protocols';

const treatments = new Memo<Treatment>();

/** What becomes of a client's header. Many apps read `X_Forwarded_User` as `X-Forwarded-User`, so every spelling counts. */
export function treatmentOf(name: string): Treatment {
  return treatments.get(name, classify, name);
}

function classify(spelling: string): Treatment {
  const lowerCase = spelling.toLowerCase();
  const name = lowerCase.replace(/[^a-z\d]/g, '-');
  if (FROM_PROXY.test(name)) return name === lowerCase ? 'from-proxy' : 'drop';
  if (HOP_BY_HOP.has(name) || IDENTITY.test(name) || ROUTE.test(name) || REPLACED.test(name)) return 'drop';
  if (name === 'content-length') return 'framing';
  if (METHOD_OVERRIDE.test(name)) return 'method-override';
  if (lowerCase === 'max-forwards') return 'max-forwards';
  if (name === 'cookie' || name === 'authorization') return name;
  return name === 'sec-websocket-protocol' ? 'protocols' : 'pass';
}
