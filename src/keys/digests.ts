import { createHash, timingSafeEqual } from 'node:crypto';

/** OAuth access tokens and codes start with this. */
export const SECRET_PREFIX = 'sha256~';

/** In base64url it is also PKCE's S256 (RFC 7636 section 4.2). */
export function sha256(text: string, encoding: 'base64url' | 'base64' | 'hex' = 'base64url'): string {
  return createHash('sha256').update(text).digest(encoding);
}

/** Takes the same time wherever the two differ. */
export function sameSecret(one: string, other: string): boolean {
  return timingSafeEqual(Buffer.from(sha256(one)), Buffer.from(sha256(other)));
}

/** The name under which a token or code is stored, here and in OpenShift. `oc logout` works it out the same way. */
export function storedName(secret: string): string {
  // Without the prefix, it must not lead to the token that has one.
  return secret.startsWith(SECRET_PREFIX) ? SECRET_PREFIX + sha256(secret.slice(SECRET_PREFIX.length)) : '';
}
