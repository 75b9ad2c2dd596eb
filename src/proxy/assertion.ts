import { LRUCache } from 'lru-cache';
import type { UpstreamSettings } from '../config/upstreams.js';
import type { Eventually } from '../http/refusal.js';
import { createRoutes, type Routes } from '../http/routes.js';
import type { SigningKeys } from '../keys/signing-keys.js';
import { isAnonymous, isScoped, type Principal } from '../rbac/principal.js';
import { groupsPassed } from './identity-headers.js';

const ASSERTION_HEADER = 'X-Postern-Assertion';

const LIFETIME_SECONDS = 120;
/** Half of its life, so that an app always gets one with a minute left. */
const REUSE_MS = 60_000;
const MAX_CACHED_CHARACTERS = 4 * 2 ** 20;

interface Signed {
  readonly reuseUntil: number;
  lines: Eventually<readonly string[]>;
}

/**
 * If the upstream asks for assertions, a function that yields the header's name and value. An anonymous caller gets
 * none, lest an app take any valid one for a sign-in.
 */
export function assertionHeader(
  { assertion, url, name, passGroups }: UpstreamSettings,
  keys: Pick<SigningKeys, 'current'>,
  issuer: string,
): ((principal: Principal) => Eventually<readonly string[]>) | undefined {
  if (!assertion) return undefined;
  const address = url?.socketPath ? `unix:${url.socketPath}` : (url?.origin ?? name);
  const audience = assertion === true ? address : assertion.audience;
  const groupsOf = groupsPassed(passGroups);
  const described = new WeakMap<Principal, string>();
  // Keyed by content, because an impersonated principal is made anew for each request.
  const cache = new LRUCache<string, Signed>({
    maxSize: MAX_CACHED_CHARACTERS,
    sizeCalculation: (_, claims) => 300 + claims.length,
  });

  function claimsOf(principal: Principal): Record<string, unknown> {
    const scope = isScoped(principal) ? principal.scopes?.join(' ') : undefined;
    return {
      sub: principal.name,
      groups: groupsOf(principal),
      email: principal.emailUnverified ? undefined : principal.email,
      name: principal.fullName,
      scope,
    };
  }

  async function sign(principal: Principal): Promise<readonly string[]> {
    const [{ SignJWT }, { kid, alg, privateKey }] = await Promise.all([import('jose/jwt/sign'), keys.current()]);
    const iat = Math.floor(Date.now() / 1000);
    const claims = { iss: issuer, aud: audience, iat, exp: iat + LIFETIME_SECONDS, ...claimsOf(principal) };
    return [ASSERTION_HEADER, await new SignJWT(claims).setProtectedHeader({ alg, kid, typ: 'JWT' }).sign(privateKey)];
  }

  return (principal) => {
    if (isAnonymous(principal)) return [];
    let key = described.get(principal);
    if (key === undefined) {
      key = JSON.stringify(claimsOf(principal));
      described.set(principal, key);
    }
    const cached = cache.get(key);
    if (cached && Date.now() < cached.reuseUntil) return cached.lines;
    const signing = sign(principal);
    const signed: Signed = { reuseUntil: Date.now() + REUSE_MS, lines: signing };
    cache.set(key, signed);
    signing.then(
      (lines) => {
        signed.lines = lines;
      },
      () => cache.delete(key),
    );
    return signing;
  };
}

export function jwksRoutes(keys: SigningKeys): Routes {
  return createRoutes().get('/oauth/jwks', async (context) => context.json(await keys.keySet()));
}
