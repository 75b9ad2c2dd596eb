import { Refusal } from '../http/refusal.js';

/** RFC 6749 sections 4.1.2.1 and 5.2. */
type ErrorCode =
  | 'invalid_request'
  | 'invalid_client'
  | 'invalid_grant'
  | 'invalid_scope'
  | 'unauthorized_client'
  | 'access_denied'
  | 'unsupported_response_type'
  | 'unsupported_grant_type'
  | 'server_error';

/** A refusal that has a name in the protocol. */
export class OAuthError extends Refusal {
  constructor(
    readonly error: ErrorCode,
    description: string,
    reason = description,
    headers: Readonly<Record<string, string>> = {},
  ) {
    super(
      error === 'invalid_client' ? 'invalid_credential' : 'bad_request',
      description,
      `${error}: ${reason}`,
      headers,
    );
  }
}

/** Any refusal, in the protocol's fields. */
export function errorFields(refusal: Refusal): { error: string; error_description: string } {
  const passing = refusal.status === 429 || refusal.status === 503;
  const general = passing ? 'temporarily_unavailable' : refusal.status >= 500 ? 'server_error' : 'invalid_request';
  return {
    error: refusal instanceof OAuthError ? refusal.error : general,
    // The RFC allows printable ASCII without the double quote and the backslash.
    error_description: refusal.message.replace(/[^\x20\x21\x23-\x5b\x5d-\x7e]/g, '?').slice(0, 1000),
  };
}
