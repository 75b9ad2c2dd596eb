import { type Call, hasBody, hostnameOf } from '../http/call.js';
import { malformed } from '../http/message-checks.js';
import { Refusal } from '../http/refusal.js';

/** What rules are matched against. The app still gets the request as it was received. */
export interface Target {
  readonly hostname: string;
  /** As RFC 3986 reads it: escapes are decoded, except those that would change its structure. */
  readonly path: string;
  /** As lenient apps read it: any case, fully decoded, `\` for `/`, empty segments and `;parameters` dropped. */
  readonly looseReadings: readonly string[];
}

/** No label may be empty: `wiki.test..` would miss the rules for `wiki.test`, and an app might still take it for that. */
const HOST = /^(?:[\w-]+(?:\.[\w-]+)*\.?|\[[\da-f:.]+\])(?::\d*)?$/i;
/** A path that every app reads the same way. */
const PLAIN = /^(?:\/[a-z\d_~-][a-z\d_~.-]*)*\/?$/;
const DECODING_ROUNDS = 3;

export function parseTarget({ url, path, host, headers, upgrade }: Call): Target | Refusal {
  if (!HOST.test(host)) return malformed('its Host header is missing or malformed');
  if (path[0] !== '/' || url.includes('#')) return malformed('its target is not a path with an optional query');
  const coding = headers['transfer-encoding'];
  if (coding !== undefined && coding.toLowerCase() !== 'chunked') {
    return new Refusal(
      'not_implemented',
      'Send the body with no transfer coding but "chunked".',
      'unknown transfer coding',
    );
  }
  if (upgrade && hasBody(headers)) return malformed('it is an upgrade with a body');
  const hostname = hostnameOf(host);
  if (PLAIN.test(path) && !path.includes('./') && !path.endsWith('.')) return { hostname, path, looseReadings: [path] };

  const decoded = decodeFully(path);
  if (decoded.includes('\0')) return malformed('its path holds a NUL');
  // Apps differ on what these mean, so no rule could be sure which route it is judging.
  if (/[/\\]\.\.?\s*(?:[/\\;?#]|$)/.test(decoded)) return malformed('its path has a "." or ".." segment');
  const readings = [
    loosen(decoded),
    loosen(decodeFully(withoutParameters(path))),
    loosen(decoded.replace(/[?#].*/s, '')),
  ];
  return { hostname, path: normalize(path), looseReadings: [...new Set(readings)] };
}

/** A path from the config, ready to be matched. It covers itself and all below it, on segment boundaries. */
export class PathPrefix {
  private readonly exact: string;
  private readonly loose: string;

  constructor(path: string) {
    const bytes = Buffer.from(path).toString('latin1');
    this.exact = normalize(bytes).replace(/\/+$/, '');
    this.loose = loosen(decodeFully(bytes)).replace(/\/+$/, '');
  }

  get length(): number {
    return this.exact.length;
  }

  covers({ path }: Target): boolean {
    return startsWithSegments(path, this.exact);
  }

  /** Whether some app could read the target as lying under this path. */
  mayCover({ looseReadings }: Target): boolean {
    for (const reading of looseReadings) if (startsWithSegments(reading, this.loose)) return true;
    return false;
  }
}

function startsWithSegments(path: string, prefix: string): boolean {
  return path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === '/');
}

// Paths are handled as bytes, one to a character, so that an escape which is not UTF-8 needs no special case.
const byteOf = (hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));

function normalize(path: string): string {
  return path.replace(/%([\da-f]{2})/gi, (whole, hex: string) =>
    '/\\;?#%'.includes(byteOf(hex)) ? whole.toUpperCase() : byteOf(hex),
  );
}

function decodeFully(path: string): string {
  let decoded = path;
  for (let round = 0; round < DECODING_ROUNDS && decoded.includes('%'); round++) {
    decoded = decoded.replace(/%([\da-f]{2})/gi, (_, hex: string) => byteOf(hex));
  }
  return decoded;
}

function withoutParameters(path: string): string {
  return path.replace(/;[^/]*/g, '');
}

/** Windows drops dots and spaces at the end of a name, and some frameworks trim segments. */
function loosen(decoded: string): string {
  const text = withoutParameters(Buffer.from(decoded, 'latin1').toString().replaceAll('\\', '/'));
  const segments = text.toUpperCase().toLowerCase().split('/').map(trimSegment);
  return `/${segments.filter(Boolean).join('/')}`;
}

function trimSegment(segment: string): string {
  let end = segment.length;
  while (end > 0 && /[.\s]/.test(segment[end - 1] ?? '')) end--;
  return segment.slice(0, end).trimStart();
}
