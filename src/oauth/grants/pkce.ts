import { sameSecret, sha256 } from '../../keys/digests.js';
import type { Client } from '../clients/clients.js';
import { OAuthError } from '../errors.js';
import { optional } from '../parameters.js';

export const CHALLENGE_METHODS = ['plain', 'S256'];

/** RFC 7636 sections 4.1 and 4.2. */
const WELL_FORMED = /^[\w.~-]{43,128}$/;

/** Always as S256: a plain challenge is the verifier itself, which the store must not hold. */
export function challengeOf(query: URLSearchParams, client: Client): string | undefined {
  const [challenge, method] = [optional(query, 'code_challenge'), optional(query, 'code_challenge_method')];
  if (method !== undefined && !CHALLENGE_METHODS.includes(method)) {
    throw new OAuthError('invalid_request', 'code_challenge_method must be S256 or plain.');
  }
  if (challenge === undefined) {
    if (client.isPublic) throw new OAuthError('invalid_request', 'A client with no secret must send a code_challenge.');
    if (method) throw new OAuthError('invalid_request', 'code_challenge_method needs a code_challenge.');
    return undefined;
  }
  if (!WELL_FORMED.test(challenge)) {
    throw new OAuthError('invalid_request', 'code_challenge must be 43 to 128 letters, digits and characters of -._~');
  }
  return method === 'S256' ? challenge : sha256(challenge);
}

/** A verifier with no challenge fails too: someone took the challenge out (RFC 9700 section 4.8). */
export function verifies(challenge: string | undefined, verifier: string | undefined): boolean {
  if (challenge === undefined || verifier === undefined) return challenge === verifier;
  return WELL_FORMED.test(verifier) && sameSecret(challenge, sha256(verifier));
}
