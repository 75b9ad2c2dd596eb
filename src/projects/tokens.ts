import type { JWTPayload } from 'jose';
import { lazyImport } from '../files/lazy-import.js';
import type { Resource } from '../resources/kind.js';
import type { Secret, ServiceAccount } from '../resources/kinds/core.js';
import { accountUserName } from '../resources/service-accounts.js';
import { type Reader, StoreError } from '../store/store.js';
import { type AccountKey, keyOfAccount } from './account-key.js';
import { generationOf } from './secret-generations.js';

const loadSign = lazyImport(() => import('jose/jwt/sign'));
const loadDecode = lazyImport(() => import('jose/jwt/decode'));
const loadVerify = lazyImport(() => import('jose/jwt/verify'));

/** Whom a token is for if it does not say: Postern itself, by the name that a cluster has. */
export const OWN_AUDIENCE = 'https://kubernetes.default.svc';

const HEADER = { alg: 'HS256', kid: 'postern-service-account' };

/** How every token that Postern signs for an account begins. */
export const TOKEN_PREFIX = `${Buffer.from(JSON.stringify(HEADER)).toString('base64url')}.`;

interface Reference {
  readonly name: string;
  readonly uid?: string;
  /** See `SecretGeneration`. */
  readonly generation?: number;
}

/** Laid out as Kubernetes does it, for clients that look inside. */
interface Claims extends JWTPayload {
  'kubernetes.io': { namespace: string; serviceaccount: Reference; secret?: Reference };
}

interface TokenTerms {
  readonly seconds?: number;
  readonly audiences?: readonly string[];
  /** The token ends when this is deleted. */
  readonly boundSecret?: Secret;
}

/** A token that expires, for a TokenRequest. Nothing is stored. `expiresAt` is in milliseconds since 1970. */
export async function issueToken(
  reader: Reader,
  account: ServiceAccount,
  { seconds = 3600, audiences = [], boundSecret }: TokenTerms = {},
): Promise<{ token: string; expiresAt: number }> {
  const key = await keyOfAccount(reader, account);
  if (!key) throw new StoreError('conflict', `service account "${account.metadata.name}" is not ready yet; try again`);
  const iat = Math.floor(Date.now() / 1000);
  const claims = { aud: audiences.length > 0 ? [...audiences] : [OWN_AUDIENCE], iat, exp: iat + seconds };
  return { token: await signToken(reader, key, boundSecret, claims), expiresAt: claims.exp * 1000 };
}

/** The same input gives the same token, which is why a secret's token need not be stored. */
export async function signToken(
  reader: Reader,
  key: AccountKey,
  secret: Secret | undefined,
  terms: JWTPayload = {},
): Promise<string> {
  const { SignJWT } = await loadSign();
  const { name, namespace = '' } = key.metadata;
  const boundTo = secret && (await referTo(reader, secret));
  const claims: Claims = {
    iss: 'postern',
    sub: accountUserName({ namespace, name }),
    'kubernetes.io': { namespace, serviceaccount: { name, uid: key.accountUID }, secret: boundTo },
    ...terms,
  };
  return new SignJWT(claims).setProtectedHeader(HEADER).sign(Buffer.from(key.key, 'base64url'));
}

/** The user name that a token claims. Nothing is verified: it only says whose key to try. */
export async function claimedName(token: string): Promise<string> {
  const { decodeJwt } = await loadDecode();
  return String(decodeJwt(token).sub);
}

/** Throws if the token is forged or has expired. */
export async function verifyToken(token: string, { key }: AccountKey): Promise<Claims> {
  const { jwtVerify } = await loadVerify();
  return (await jwtVerify<Claims>(token, Buffer.from(key, 'base64url'), { algorithms: [HEADER.alg] })).payload;
}

async function referTo(reader: Reader, secret: Resource): Promise<Reference> {
  const { name, uid } = secret.metadata;
  return { name, uid, generation: await generationOf(reader, secret) };
}
