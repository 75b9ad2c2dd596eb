import type { ReplyHead, UpstreamRequest } from './messages.js';

/** Old apps say this for a body with no coding. */
const IDENTITY = /^identity *$/i;
/** Some apps say it twice. Only these spellings are sure to be read as chunks: a tab after the word is not. */
const CHUNKED = /^((chunked|identity), *)?chunked *$/i;

/**
 * How the end of a reply is found (RFC 9112 section 6.3).
 * - `delimited`: by its length, by its last chunk, or at once because it has no body.
 * - `until close`: by the end of the connection.
 * - `announced only`: it is a 204 or 304, which has no body, but its headers announce one.
 */
export type Framing = 'delimited' | 'until close' | 'announced only';

/** Throws if the body has a transfer coding that would reach the client undecoded and unnamed. */
export function framingOf({ status, headers }: ReplyHead, { method }: UpstreamRequest): Framing {
  if (method === 'HEAD') return 'delimited';
  const length = headerOf(headers, 'content-length');
  const encoding = headerOf(headers, 'transfer-encoding');
  if (status === 204 || status === 304) return Number(length) > 0 || encoding ? 'announced only' : 'delimited';
  if (!encoding) return length === undefined ? 'until close' : 'delimited';

  if (IDENTITY.test(encoding)) return 'until close';
  if (CHUNKED.test(encoding)) return 'delimited';
  throw new Error('the reply has a transfer coding other than "chunked"');
}

/** The request's headers, followed by the length of its body if that is still arriving and the client gave one. */
export function headersWithLength({ headers, body }: UpstreamRequest): readonly string[] {
  const length = body && !Buffer.isBuffer(body) ? body.headers['content-length'] : undefined;
  return length ? [...headers, 'content-length', String(Number(length))] : headers;
}

/** All values of a header, joined by commas. `wanted` is in lower case. */
export function headerOf(headers: readonly string[], wanted: string): string | undefined {
  let joined: string | undefined;
  for (let at = 0; at < headers.length; at += 2) {
    const name = headers[at] as string;
    if (name.length !== wanted.length || name.toLowerCase() !== wanted) continue;
    joined = joined === undefined ? headers[at + 1] : `${joined}, ${headers[at + 1]}`;
  }
  return joined;
}
