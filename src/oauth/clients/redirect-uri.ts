import { unescape as percentDecode } from 'node:querystring';

/** Scheme, host with port, path. It has no place for a user name or a fragment. */
const URI = /^([a-z][a-z\d+.-]*):(?:\/\/([^/?#@]+)(?=[/?]|$)|(?!\/\/))([^?#]*)(?:\?[^#]*)?$/i;
const LOOPBACK = /^(127(\.(0|[1-9]\d{0,2})){3}|\[::1\])(:\d+)?$/;
const RUNS_IN_PAGE = ['javascript', 'data', 'vbscript', 'blob'];

interface Parts {
  readonly scheme: string;
  readonly host: string;
  readonly path: string;
}

/** Whether a browser may be sent to `requested`: it is the registered URI, or lies under its path. */
export function admits(registered: string, requested: string): boolean {
  const [base, wanted] = [partsOf(registered), partsOf(requested)];
  if (!base || !wanted || base.scheme !== wanted.scheme) return false;
  // RFC 8252 section 7.3: a native app learns its port only when it runs.
  const anyPort = base.scheme === 'http' && ['127.0.0.1', '[::1]'].includes(base.host);
  if (anyPort ? !LOOPBACK.test(wanted.host) : base.host !== wanted.host) return false;
  return wanted.path === base.path || wanted.path.startsWith(`${base.path.replace(/\/+$/, '')}/`);
}

/** Nothing for a URI that a browser, or the server that it reaches, might read otherwise than this does. */
function partsOf(uri: string): Parts | undefined {
  const [, name, host = '', path = ''] = URI.exec(uri) ?? [];
  if (!name || /[\\\s\p{Cc}]/u.test(uri) || !URL.canParse(uri) || climbs(path)) return undefined;
  const scheme = name.toLowerCase();
  const url = new URL(uri);
  // A browser finds a host in `https:/elsewhere` too.
  if (RUNS_IN_PAGE.includes(scheme) || Boolean(url.host) !== Boolean(host)) return undefined;
  return { scheme, host, path: url.pathname };
}

/** Whether a path holds `..` in any spelling that some server resolves: encoded, even repeatedly, or as `..;`. */
function climbs(path: string, decodings = 3): boolean {
  if (/(^|[/\\])\.\.([/\\;?#\s\p{Cc}]|$)/u.test(path)) return true;
  const decoded = percentDecode(path);
  return decoded !== path && (decodings === 0 || climbs(decoded, decodings - 1));
}
