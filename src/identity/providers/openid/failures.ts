import { ResponseBodyError, WWWAuthenticateChallengeError } from 'openid-client';
import { describeError } from '../../../faults/fault.js';
import { Outage } from '../../../faults/outage.js';
import { Refusal } from '../../../http/refusal.js';

/** openid-client wraps what its fetch throws. */
export function outageIn(error: unknown): Outage | undefined {
  if (error instanceof Outage) return error;
  return error instanceof Error ? outageIn(error.cause) : undefined;
}

/** The `error` with which the token endpoint refused, if it did (RFC 6749, section 5.2). */
function errorCodeOf(error: unknown): string | undefined {
  if (error instanceof ResponseBodyError) return error.error;
  if (error instanceof WWWAuthenticateChallengeError) return error.cause[0]?.parameters.error ?? 'invalid_client';
  return undefined;
}

/** These say nothing of the person: the fault is in the provider, or in Postern's own secret. */
const IMPERSONAL = ['invalid_client', 'server_error', 'temporarily_unavailable', 'slow_down'];

/** The RFC's word is `invalid_grant`, but Dex says `invalid_request`, and Entra ID `interaction_required` too. */
export function refusesRefresh(error: unknown): boolean {
  const code = errorCodeOf(error);
  return code !== undefined && !IMPERSONAL.includes(code);
}

export function signInRefusal(provider: string, error: unknown): Refusal {
  const code = errorCodeOf(error);
  const retry = 'Sign in again. If this keeps happening, give your administrator the request id.';
  let message = `Postern could not verify the answer from ${provider}. ${retry}`;
  if (code === 'invalid_grant') message = `This sign-in has expired, or was already used. ${retry}`;
  else if (code) message = `${provider} does not accept how Postern is set up. Give your administrator the request id.`;
  return new Refusal('sign_in_refused', message, reasonOf(error));
}

/** For the log. It gives both sides of a wrong issuer or audience, and no token. */
export function reasonOf(error: unknown): string {
  const code = errorCodeOf(error);
  if (code) {
    const detail = error instanceof ResponseBodyError ? error.error_description?.slice(0, 300) : undefined;
    return `the provider answered ${code}${detail ? ` (${detail})` : ''}`;
  }
  const { claim, claims, expected } = comparisonIn(error);
  const sides = claim === 'iss' || claim === 'aud' ? `: got ${claims?.[claim]}, expected ${expected}` : '';
  return describeError(error) + sides;
}

function comparisonIn(error: unknown): { claim?: string; claims?: Record<string, unknown>; expected?: unknown } {
  return error instanceof Error ? comparisonIn(error.cause) : (error ?? {});
}
