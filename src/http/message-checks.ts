import type { Call } from './call.js';
import { Refusal } from './refusal.js';

/**
 * Refuses the malformed requests that Node.js lets through. Another server on the way may have read such a request
 * differently, so its connection must be closed too.
 */
export function checkMessage({ request, headers }: Call): Refusal | undefined {
  // RFC 9112 section 3.2.
  const hosts = countHostHeaders(request.rawHeaders);
  if (hosts > 1) return malformed('it has more than one Host header');
  if (hosts === 0 && request.httpVersion !== '1.0') return malformed('it has no Host header');
  // RFC 9112 section 5.1. Node.js 20.19.0 accepts such a name.
  if (hasSpaceInName(request.rawHeaders)) return malformed('the name of a header has a space in it');
  // RFC 9112 section 6.1.
  if (request.httpVersion === '1.0' && headers['transfer-encoding'] !== undefined) {
    return malformed('it has a Transfer-Encoding header, which HTTP/1.0 does not know');
  }
  return undefined;
}

export function malformed(problem: string): Refusal {
  const message = `Postern refused the request, because ${problem}. Correct it and try again.`;
  return new Refusal('bad_request', message, problem);
}

function countHostHeaders(rawHeaders: readonly string[]): number {
  let count = 0;
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const name = rawHeaders[at] as string;
    if (name.length === 4 && name.toLowerCase() === 'host') count++;
  }
  return count;
}

function hasSpaceInName(rawHeaders: readonly string[]): boolean {
  return rawHeaders.some((text, at) => at % 2 === 0 && text.includes(' '));
}
