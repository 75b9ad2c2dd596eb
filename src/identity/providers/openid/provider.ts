import type { Logger } from 'pino';
import { describeError } from '../../../faults/fault.js';
import { Outage } from '../../../faults/outage.js';
import { createOutbound, type Outbound } from '../../../http/outbound.js';
import { Refusal } from '../../../http/refusal.js';
import type { Claims } from '../../issuer/claims.js';
import { InvalidToken } from '../../issuer/issuer.js';
import type { Attempt, Identity, ProviderContext, RedirectProvider } from '../../provider.js';
import { outageIn, reasonOf, refusesRefresh, signInRefusal } from './failures.js';
import { verifyLogoutToken } from './logout-token.js';
import { groupsOverdue, type Memo, postponed, updated } from './memo.js';
import { readPerson } from './person.js';
import { RelyingParty, type Tokens } from './relying-party.js';
import type { OpenIdSettings } from './settings.js';

const NO_REFRESH_TOKEN =
  'got no refresh token, so a disabled account or changed groups go unnoticed; try offline_access in extraScopes';
const NO_NAME = 'got no claim of claims.preferredUsername, so a new user is named by sub; try profile in extraScopes';
const UNVERIFIED_EMAIL = 'got an email claim with no email_verified, so it passes no emailDomains rule';

export class OpenIdProvider implements RedirectProvider {
  readonly shape = 'redirect';
  private readonly outbound: Outbound;
  private readonly party: RelyingParty;
  private readonly log: Logger;
  private readonly warnings = new Set<string>();

  /** @param admit Throws a `Refusal` if the signed claims are of someone who may not sign in. */
  constructor(
    private readonly name: string,
    private readonly settings: OpenIdSettings,
    { env, telemetry }: ProviderContext,
    private readonly admit?: (signed: Claims) => void,
  ) {
    this.outbound = createOutbound({ dependency: name, env, ca: settings.ca });
    this.party = new RelyingParty(name, settings, this.outbound);
    this.log = telemetry.log.child({ provider: name });
  }

  begin(attempt: Attempt): Promise<string> {
    return this.party.authorizationUrl(attempt);
  }

  async finish(attempt: Attempt, query: URLSearchParams): Promise<Identity> {
    try {
      const tokens = await this.party.redeem(attempt, query);
      const signed = await this.verified(tokens.id_token ?? '');
      const person = await readPerson(this.party, this.settings.claims, signed, tokens.access_token);
      if (!tokens.refresh_token) this.warnOnce(NO_REFRESH_TOKEN);
      if (!person.preferredUsername && this.settings.claims.preferredUsername.length > 0) this.warnOnce(NO_NAME);
      if (person.emailUnverified) this.warnOnce(UNVERIFIED_EMAIL);
      const sessionId = typeof signed.sid === 'string' ? signed.sid : undefined;
      return updated({ id: String(signed.sub), sessionId, groups: [] }, tokens, person, this.settings);
    } catch (error) {
      throw error instanceof Refusal ? error : (outageIn(error) ?? signInRefusal(this.name, error));
    }
  }

  async recheck(identity: Identity): Promise<Identity | undefined> {
    const { refreshToken, unreadToken }: Memo = identity.memo ?? {};
    if (!refreshToken) return identity;
    try {
      if (unreadToken) {
        await this.party.issuer.probe();
        await this.party.userInfo(unreadToken, identity.id);
      }
      const renewed = await this.renewed(identity, await this.party.refresh(refreshToken));
      if (groupsOverdue(renewed)) throw new InvalidToken('refreshes have long stopped naming the groups');
      return renewed;
    } catch (error) {
      const ended = error instanceof Refusal || error instanceof InvalidToken || refusesRefresh(error);
      if (!ended) throw outageIn(error) ?? new Outage(this.name, reasonOf(error));
      const reason = error instanceof Refusal ? error.reason : reasonOf(error);
      this.log.info({ subject: identity.id, reason }, 'the provider no longer vouches for a sign-in');
      return undefined;
    }
  }

  async signOutUrl({ memo }: Identity, returnTo: string): Promise<string | undefined> {
    return this.settings.endSession ? this.party.endSessionUrl(memo?.idToken, returnTo) : undefined;
  }

  verifyLogout(token: string): Promise<{ id?: string; sessionId?: string }> {
    return verifyLogoutToken(this.party.issuer, this.settings.clientID, token);
  }

  async probe(): Promise<void> {
    await this.party.issuer.probe();
    await this.party.configuration();
  }

  close(): Promise<void> {
    return this.outbound.close();
  }

  private warnOnce(warning: string): void {
    if (!this.warnings.has(warning)) this.log.warn(warning);
    this.warnings.add(warning);
  }

  private async verified(idToken: string): Promise<Claims> {
    const signed = await this.party.verifyIdToken(idToken);
    this.admit?.(signed);
    return signed;
  }

  private async renewed(before: Identity, tokens: Tokens): Promise<Identity> {
    try {
      const signed = tokens.id_token ? await this.verified(tokens.id_token) : { sub: before.id };
      if (signed.sub !== before.id) throw new InvalidToken('the refreshed ID token is of another subject');
      const person = await readPerson(this.party, this.settings.claims, signed, tokens.access_token);
      return updated(before, tokens, person, this.settings);
    } catch (error) {
      if (!(error instanceof Outage)) throw error;
      // The old refresh token may be spent, so the new one must be stored. The next check reports the outage.
      this.log.warn({ subject: before.id, reason: describeError(error) }, 'refreshed, but could not read the claims');
      return postponed(before, tokens);
    }
  }
}
