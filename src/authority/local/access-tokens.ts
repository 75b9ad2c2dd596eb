import { randomBytes } from 'node:crypto';
import type { TokenConfig } from '../../config/token-config.js';
import { Refusal } from '../../http/refusal.js';
import { SECRET_PREFIX, storedName } from '../../keys/digests.js';
import { AUTHENTICATED, AUTHENTICATED_OAUTH, type Principal } from '../../rbac/principal.js';
import { createdAt, manifestOf } from '../../resources/kind.js';
import { OAuthAccessToken, OAuthClient } from '../../resources/kinds/oauth.js';
import { User } from '../../resources/kinds/users.js';
import type { Reader, Store } from '../../store/store.js';
import type { Proof } from './credential-cache.js';
import { lapseOf, SIGN_IN } from './grounds.js';
import type { Groups } from './groups.js';
import type { TokenKind } from './local-authority.js';
import type { SignIns } from './sign-ins.js';

/** Use is written down at most this many times per inactivity timeout, so an idle token may end up to 5% early. */
const TOUCHES_PER_TIMEOUT = 20;

/** A new token or code. As in OpenShift, no dash follows the prefix. */
export function newSecret(): string {
  const random = randomBytes(32).toString('base64url');
  return random.startsWith('-') ? newSecret() : SECRET_PREFIX + random;
}

/** When a token ends unless it is used. */
export function endOf(token: OAuthAccessToken): number {
  return OAuthAccessToken.expiry?.(token) ?? Infinity;
}

/** OAuth access tokens, as credentials. */
export class AccessTokens implements TokenKind {
  constructor(
    private readonly store: Store,
    private readonly signIns: SignIns,
    private readonly groups: Groups,
    private readonly config: TokenConfig,
  ) {}

  /** In seconds. Zero is no limit. */
  limitsOf(client: OAuthClient | undefined): { maxAge: number; inactivity: number } {
    const { accessTokenMaxAgeSeconds, accessTokenInactivityTimeout } = this.config;
    return {
      maxAge: client?.accessTokenMaxAgeSeconds ?? accessTokenMaxAgeSeconds,
      inactivity: client?.accessTokenInactivityTimeoutSeconds ?? Math.ceil(accessTokenInactivityTimeout / 1000),
    };
  }

  claims(token: string): boolean {
    return token.startsWith(SECRET_PREFIX);
  }

  async prove(secret: string, reader: Reader, idle: boolean): Promise<(Proof & { token: OAuthAccessToken }) | Refusal> {
    const found = await reader.get(OAuthAccessToken, storedName(secret));
    if (!found) return invalid('it is unknown, or was revoked');
    if (!(Date.now() < endOf(found))) return invalid('it has expired', found);
    const lapse = await lapseOf(reader, found);
    if (lapse) return invalid(lapse, found);
    const holder = await this.holderOf(reader, found);
    if (holder?.principal.uid !== found.userUID) return invalid('its user may no longer sign in', found);

    const { inactivity } = this.limitsOf(await reader.get(OAuthClient, found.clientName));
    const token = idle || Date.now() < touchAt(found, inactivity) ? found : await this.touch(found, inactivity);
    if (!token) return invalid('it was just revoked', found);
    const until = Math.min(holder.until, endOf(token));
    return { principal: bearerOf(holder.principal, token), until, touchAt: touchAt(token, inactivity), token };
  }

  private async holderOf(reader: Reader, { metadata, userName }: OAuthAccessToken): Promise<Proof | undefined> {
    const signIn = metadata.annotations?.[SIGN_IN];
    if (signIn) return this.signIns.prove(reader, signIn);
    const user = await reader.get(User, userName);
    return user && { principal: this.groups.principalOf(user), until: Infinity };
  }

  private touch({ metadata }: OAuthAccessToken, inactivity: number): Promise<OAuthAccessToken | undefined> {
    return this.store.transaction(async (writer) => {
      const token = await writer.get(OAuthAccessToken, metadata.name);
      if (!token) return undefined;
      const age = Math.ceil((Date.now() - createdAt(token)) / 1000);
      return writer.update(OAuthAccessToken, {
        ...token,
        inactivityTimeoutSeconds: inactivity > 0 ? age + inactivity : undefined,
      });
    });
  }
}

/** When a use must next be written down. If the timeout has been switched off, that is at once, to lift it. */
function touchAt(token: OAuthAccessToken, inactivity: number): number {
  if (!token.inactivityTimeoutSeconds || manifestOf(token)) return Infinity;
  if (inactivity === 0) return 0;
  const lastUse = token.inactivityTimeoutSeconds - inactivity;
  return createdAt(token) + (lastUse + inactivity / TOUCHES_PER_TIMEOUT) * 1000;
}

function bearerOf(user: Principal, { scopes }: OAuthAccessToken): Principal {
  const groups = [...user.groups.filter((group) => group !== AUTHENTICATED), AUTHENTICATED_OAUTH, AUTHENTICATED];
  return { ...user, groups, scopes: scopes.length > 0 ? scopes : undefined };
}

function invalid(problem: string, token?: OAuthAccessToken): Refusal {
  const which = token ? `an access token of ${token.userName} for ${token.clientName}` : 'the access token';
  const message = 'The access token is invalid, has expired or was revoked. Get a new one at /oauth/token/request.';
  return new Refusal('invalid_credential', message, `${which} cannot be used: ${problem}`);
}
