import { newSecret } from '../../authority/local/access-tokens.js';
import { type Granted, SIGN_IN } from '../../authority/local/grounds.js';
import type { Call } from '../../http/call.js';
import { storedName } from '../../keys/digests.js';
import { OAuthAccessToken, type OAuthClient } from '../../resources/kinds/oauth.js';
import type { Writer } from '../../store/store.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { OAuthError } from '../errors.js';
import type { OAuthParts } from '../parts.js';
import type { Grant } from './grant.js';

/** A token, at the one moment when its secret is known. */
export interface Issued {
  readonly secret: string;
  readonly token: OAuthAccessToken;
}

/** @param options.lifetime In seconds, in place of the client's. Zero is for ever. */
export async function issueToken(
  writer: Writer,
  { accessTokens, signIns }: OAuthParts,
  client: OAuthClient,
  { grounds, ...granted }: Grant,
  { lifetime, authorizeToken }: { lifetime?: number; authorizeToken?: string } = {},
): Promise<Issued> {
  const { maxAge, inactivity } = accessTokens.limitsOf(client);
  const expiresIn = (lifetime ?? maxAge) || undefined;
  const now = Date.now();
  if (!(await signIns.keep(writer, grounds[SIGN_IN] ?? '', expiresIn && now + expiresIn * 1000))) {
    throw new OAuthError('invalid_grant', 'The user has signed out. Start again.');
  }
  const secret = newSecret();
  const token = await writer.create(OAuthAccessToken, {
    // With milliseconds, or a token would lose up to a second of its life.
    metadata: { name: storedName(secret), annotations: grounds, creationTimestamp: new Date(now).toISOString() },
    ...granted,
    authorizeToken,
    expiresIn,
    inactivityTimeoutSeconds: inactivity || undefined,
  });
  return { secret, token };
}

/** RFC 6749 section 5.1, in OpenShift's order: scripts take the token to be first, and to end at an `&`. */
export function tokenFields({ secret, token }: Issued): Record<string, string | number | undefined> {
  return { access_token: secret, expires_in: token.expiresIn, scope: token.scopes.join(' '), token_type: 'Bearer' };
}

/** Records what happened to a token or an approval. A token's name is its hash, and opens nothing. */
export function auditGrant({ audit }: Telemetry, call: Call, granted: Granted, reason: string): void {
  const { userName: user, clientName: client, scopes, metadata } = granted;
  audit({
    event: 'token',
    reason,
    requestId: call.id,
    user,
    client,
    scopes,
    name: metadata.name,
    address: call.address,
  });
}
