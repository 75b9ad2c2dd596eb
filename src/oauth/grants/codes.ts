import { newSecret } from '../../authority/local/access-tokens.js';
import { type Granted, lapseOf } from '../../authority/local/grounds.js';
import { AUTHORIZATION_CODE } from '../../authority/local/records.js';
import type { Call } from '../../http/call.js';
import { storedName } from '../../keys/digests.js';
import { deniedScopes } from '../../rbac/scopes.js';
import { createdAt, type Resource, type StoredKind } from '../../resources/kind.js';
import { OAuthAccessToken } from '../../resources/kinds/oauth.js';
import type { Writer } from '../../store/store.js';
import type { Client } from '../clients/clients.js';
import { OAuthError } from '../errors.js';
import type { OAuthParts } from '../parts.js';
import type { Grant } from './grant.js';
import { verifies } from './pkce.js';
import { auditGrant, type Issued, issueToken } from './tokens.js';

export const CODE_SECONDS = 300;

/** What the authorization request settled, and the token request must repeat or prove. */
interface CodeTerms {
  readonly redirectURI: string;
  /** The request named no `redirect_uri`, so the token request need not either. */
  readonly redirectImplied: boolean;
  readonly codeChallenge?: string;
}

/** An authorization code, stored under its hash. */
export interface Code extends Resource, Granted, CodeTerms {
  readonly expiresIn: number;
  /** The name of the token that it gave. A spent code is kept until it expires, so that a replay is noticed. */
  readonly spentOn?: string;
}
const expiryOf = (code: Code): number => createdAt(code) + code.expiresIn * 1000;
export const Code: StoredKind<Code> = {
  ...AUTHORIZATION_CODE,
  owner: (code) => code.userName,
  expiry: expiryOf,
};

export async function issueCode(writer: Writer, { grounds, ...granted }: Grant, terms: CodeTerms): Promise<string> {
  const secret = newSecret();
  const metadata = { name: storedName(secret), annotations: grounds };
  await writer.create(Code, { metadata, ...granted, ...terms, expiresIn: CODE_SECONDS });
  return secret;
}

interface Redemption {
  readonly code: string;
  readonly client: Client;
  readonly redirectUri?: string;
  readonly verifier?: string;
}

/** What is wrong, if anything is. */
type Objection = string | false;

/** RFC 6749 section 4.1.3. */
const CHECKS: readonly ((code: Code, redemption: Redemption) => Objection)[] = [
  function issuedToThisClient({ clientName }, { client }): Objection {
    return clientName !== client.metadata.name && 'it was issued to another client';
  },
  function notExpired(code): Objection {
    return Date.now() >= expiryOf(code) && 'it has expired';
  },
  function sameRedirectUri({ redirectURI, redirectImplied }, { redirectUri }): Objection {
    const same = redirectUri === undefined ? redirectImplied : redirectUri === redirectURI;
    return !same && 'redirect_uri is not that of the authorization request';
  },
  function verifierFitsChallenge({ codeChallenge }, { verifier }): Objection {
    return !verifies(codeChallenge, verifier) && 'code_verifier does not fit the code_challenge';
  },
  function scopesStillAllowed({ scopes }, { client }): Objection {
    return deniedScopes(client.scopeRestrictions, scopes).length > 0 && 'the client may no longer have its scopes';
  },
];

/** Spends a code, in one transaction. A second try revokes what the first gave (RFC 6749 section 4.1.2). */
export async function redeemCode(parts: OAuthParts, call: Call, redemption: Redemption): Promise<Issued> {
  const name = storedName(redemption.code);
  // Looked up first, so that a made-up code never takes the store's write lock.
  if (!(await parts.store.get(Code, name))) throw unusable('it is unknown, or has expired');
  const outcome = await parts.store.transaction(async (writer) => {
    const code = await writer.get(Code, name);
    if (!code) throw unusable('it has expired');
    if (code.spentOn) return { revoked: await writer.delete(OAuthAccessToken, code.spentOn) };
    const problem = CHECKS.map((check) => check(code, redemption)).find(Boolean) || (await lapseOf(writer, code));
    if (problem) throw unusable(problem);
    const { clientName, userName, userUID, scopes, redirectURI, metadata } = code;
    const grant = { clientName, userName, userUID, scopes, redirectURI, grounds: metadata.annotations ?? {} };
    const issued = await issueToken(writer, parts, redemption.client, grant, { authorizeToken: name });
    await writer.update(Code, { ...code, spentOn: issued.token.metadata.name });
    return issued;
  });
  if ('secret' in outcome) {
    auditGrant(parts.telemetry, call, outcome.token, 'issued for a code');
    return outcome;
  }
  if (outcome.revoked) auditGrant(parts.telemetry, call, outcome.revoked, 'revoked, since its code was replayed');
  throw unusable('it was already used');
}

function unusable(problem: string): OAuthError {
  return new OAuthError('invalid_grant', `The code cannot be redeemed: ${problem}. Start again.`);
}
