import { decodeJwt } from 'jose';
import type { Proof } from '../authority/local/credential-cache.js';
import type { Groups } from '../authority/local/groups.js';
import type { TokenKind } from '../authority/local/local-authority.js';
import type { JwtIssuerSettings } from '../config/jwt-issuers.js';
import { createOutbound, type Outbound } from '../http/outbound.js';
import { Refusal } from '../http/refusal.js';
import { type Claims, claimAt, profileOf, withholdsGroups } from '../identity/issuer/claims.js';
import { InvalidToken, Issuer } from '../identity/issuer/issuer.js';
import { AUTHENTICATED, isSystemName, type Principal } from '../rbac/principal.js';
import { matchesPattern } from '../rbac/rules.js';
import { User } from '../resources/kinds/users.js';
import type { Environment } from '../settings/sources.js';
import type { Reader } from '../store/store.js';

/** A long-lived token is verified again this often, so that it ends when the issuer withdraws its key. */
const REVERIFY_MS = 300_000;

/** The bearer JWTs of one OpenID Connect issuer, such as a CI service. */
export class IssuerJwts implements TokenKind {
  private readonly outbound: Outbound;
  private readonly issuer: Issuer;

  constructor(
    private readonly settings: JwtIssuerSettings,
    private readonly groups: Pick<Groups, 'of'>,
    env: Environment,
  ) {
    const dependency = `the token issuer "${settings.name}"`;
    this.outbound = createOutbound({ dependency, env, ca: settings.ca });
    this.issuer = new Issuer(settings, this.outbound, dependency);
  }

  claims(token: string): boolean {
    try {
      return decodeJwt(token).iss === this.settings.issuer;
    } catch {
      return false;
    }
  }

  async prove(token: string, reader: Reader): Promise<Proof | Refusal> {
    try {
      const claims = await this.issuer.verify(token, {
        audience: [...this.settings.audiences],
        requiredClaims: ['exp'],
      });
      const expiresAt = Number(claims.exp) * 1000;
      checkClaims(this.settings, claims, expiresAt);
      const principal = principalOf(this.settings, claims);
      // Reading the user ties the cached proof to the Groups that list this name.
      await reader.get(User, principal.name);
      const groups = [...new Set([...this.groups.of(principal.name), ...principal.groups, AUTHENTICATED])];
      return { principal: { ...principal, groups }, until: Math.min(expiresAt, Date.now() + REVERIFY_MS) };
    } catch (error) {
      if (!(error instanceof InvalidToken)) throw error;
      const message = 'The token has expired, or is not one that Postern accepts. Get a new one from its issuer.';
      return new Refusal('invalid_credential', message, `JWT of ${this.settings.name}: ${error.message}`);
    }
  }

  probe(): Promise<void> {
    return this.issuer.probe();
  }

  close(): Promise<void> {
    return this.outbound.close();
  }
}

function checkClaims({ requiredClaims, claims: mapping }: JwtIssuerSettings, claims: Claims, expiresAt: number): void {
  // The allowance for clock skew is for tokens from the future. It does not lengthen a token's life.
  if (expiresAt <= Date.now()) throw new InvalidToken('it has expired');
  if (claims.events !== undefined) throw new InvalidToken('it reports an event, such as a logout');
  if (withholdsGroups(mapping, claims)) throw new InvalidToken('it holds a pointer in place of the groups');
  for (const [name, wanted] of Object.entries(requiredClaims)) {
    const value = claimAt(claims, name);
    const held = [value ?? []].flat().filter((item) => typeof item !== 'object');
    if (!held.some((item) => wanted.some((pattern) => matchesPattern(pattern, String(item))))) {
      throw new InvalidToken(`"${name}" is ${JSON.stringify(value) ?? 'missing'}, expected ${wanted.join(' or ')}`);
    }
  }
}

function principalOf(settings: JwtIssuerSettings, claims: Claims): Principal {
  const { usernamePrefix = `${settings.name}:`, groupsPrefix = `${settings.name}:`, claims: mapping } = settings;
  const nameClaims = mapping.preferredUsername.length > 0 ? mapping.preferredUsername : ['sub'];
  const profile = profileOf({ ...mapping, preferredUsername: nameClaims }, [claims]);
  const { preferredUsername, groups = [], ...details } = profile;
  if (!preferredUsername) throw new InvalidToken(`it has no usable ${nameClaims.join(' or ')} claim`);
  const name = usernamePrefix + preferredUsername;
  if (isSystemName(name) || name !== name.trim() || /\p{Cc}/u.test(name)) {
    throw new InvalidToken(`the user name ${JSON.stringify(name)} is reserved or malformed`);
  }
  return {
    ...details,
    name,
    groups: groups.map((group) => groupsPrefix + group).filter((group) => !isSystemName(group)),
  };
}
