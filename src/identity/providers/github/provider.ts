import type { Logger } from 'pino';
import { z } from 'zod';
import { Outage } from '../../../faults/outage.js';
import { createOutbound, jsonReply, type Outbound } from '../../../http/outbound.js';
import { Refusal } from '../../../http/refusal.js';
import { sha256 } from '../../../keys/digests.js';
import type { Attempt, Identity, ProviderContext, RedirectProvider } from '../../provider.js';
import { apiBase, GITHUB, GitHubApi, RevokedToken } from './api.js';
import type { GitHubSettings } from './settings.js';

/** There is a refresh token if the app's tokens expire, as those of a new app do. */
type Memo = { readonly accessToken?: string; readonly refreshToken?: string };

const tokens = z.object({ access_token: z.string().min(1), refresh_token: z.string().optional() });

function memoOf({ access_token: accessToken, refresh_token: refreshToken }: z.output<typeof tokens>): Memo {
  return refreshToken ? { accessToken, refreshToken } : { accessToken };
}

/** GitHub reports a refusal with status 200. */
const tokenReply = z.union([z.object({ error: z.string() }), tokens.transform(memoOf)]);

const ADVICE = new Map([
  ['bad_verification_code', 'This sign-in has expired, or was already used. Sign in again.'],
  ['unverified_user_email', 'Verify your primary e-mail address at GitHub, then sign in again.'],
]);

export class GitHubProvider implements RedirectProvider {
  readonly shape = 'redirect';
  private readonly outbound: Outbound;
  private readonly log: Logger;
  private readonly oauth: string;
  /** The organizations that the settings name. Only their teams become groups. */
  private readonly owners: ReadonlySet<string>;

  constructor(
    private readonly settings: GitHubSettings,
    { env, telemetry }: ProviderContext,
  ) {
    this.outbound = createOutbound({ dependency: GITHUB, env, ca: settings.ca });
    this.log = telemetry.log.child({ provider: GITHUB });
    this.oauth = `https://${settings.hostname ?? 'github.com'}/login/oauth`;
    this.owners = new Set([...settings.organizations, ...settings.teams.map(ownerOf)]);
  }

  async begin({ redirectUri, state, verifier }: Attempt): Promise<string> {
    return `${this.oauth}/authorize?${new URLSearchParams({
      client_id: this.settings.clientID,
      redirect_uri: redirectUri,
      response_type: 'code',
      scope: this.owners.size > 0 ? 'user:email read:org' : 'user:email',
      state,
      code_challenge: sha256(verifier),
      code_challenge_method: 'S256',
    })}`;
  }

  async finish({ redirectUri, verifier }: Attempt, query: URLSearchParams): Promise<Identity> {
    const reply = await this.redeem({
      code: query.get('code') ?? '',
      redirect_uri: redirectUri,
      code_verifier: verifier,
    });
    if ('error' in reply) {
      const advice = 'GitHub does not accept how Postern is set up. Give your administrator the request id.';
      throw new Refusal('sign_in_refused', ADVICE.get(reply.error) ?? advice, `GitHub answered ${reply.error}`);
    }
    return this.identify(reply).catch((error: unknown) => {
      throw error instanceof RevokedToken ? new Outage(GITHUB, error) : error;
    });
  }

  async recheck(identity: Identity): Promise<Identity | undefined> {
    const memo: Memo = identity.memo ?? {};
    try {
      return await this.identify(memo).catch((error: unknown) => {
        if (error instanceof RevokedToken && memo.refreshToken) return this.renewed(identity, memo.refreshToken);
        throw error;
      });
    } catch (error) {
      if (!(error instanceof RevokedToken || error instanceof Refusal)) throw error;
      const reason = error instanceof Refusal ? error.reason : error.message;
      this.log.info({ subject: identity.id, reason }, 'the provider no longer vouches for a sign-in');
      return undefined;
    }
  }

  /** Offers a code that cannot be right. Any other complaint is about the client. */
  async probe(): Promise<void> {
    const reply = await this.redeem({ code: 'postern-check' });
    if ('error' in reply && reply.error !== 'bad_verification_code') {
      throw new Error(`GitHub answered ${reply.error}; check clientID and clientSecret`);
    }
  }

  close(): Promise<void> {
    return this.outbound.close();
  }

  private async redeem(grant: Record<string, string>): Promise<z.output<typeof tokenReply>> {
    const url = `${this.oauth}/access_token`;
    const { clientID, clientSecret } = this.settings;
    const body = new URLSearchParams({ ...grant, client_id: clientID, client_secret: clientSecret });
    const reply = await this.outbound.fetch(url, { method: 'POST', headers: { accept: 'application/json' }, body });
    return jsonReply(reply, tokenReply, GITHUB, url);
  }

  private async renewed(before: Identity, refreshToken: string): Promise<Identity> {
    const reply = await this.redeem({ grant_type: 'refresh_token', refresh_token: refreshToken });
    if ('error' in reply) {
      const reason = `GitHub answered ${reply.error}`;
      throw reply.error === 'incorrect_client_credentials' ? new Outage(GITHUB, reason) : new RevokedToken(reason);
    }
    return this.identify(reply).catch((error: unknown) => {
      if (!(error instanceof Outage)) throw error;
      // The old refresh token is spent, so the new one must be stored. The next check, at once, reports the outage.
      return { ...before, memo: reply, recheckAfter: 1000 };
    });
  }

  private async identify(memo: Memo): Promise<Identity> {
    const api = new GitHubApi(this.outbound, apiBase(this.settings.hostname), memo.accessToken ?? '');
    const { id, login, name } = await api.account();
    const [email, organizations, teams] = await Promise.all([
      api.verifiedEmail(),
      this.settings.organizations.length > 0 ? api.organizations() : [],
      this.owners.size > 0 ? api.teams() : [],
    ]);
    const wanted = [...this.settings.organizations, ...this.settings.teams];
    if (wanted.length > 0 && ![...organizations, ...teams].some((held) => wanted.includes(held))) {
      throw new Refusal(
        'sign_in_refused',
        `The GitHub account ${login} is in no organization or team that may sign in here. If it should be, ask an owner of the organization to approve this application.`,
        `${login} is in none of ${wanted.join(', ')}`,
      );
    }
    const groups = teams.filter((team) => this.owners.has(ownerOf(team)));
    return { id: String(id), preferredUsername: login, fullName: name || undefined, email, groups, memo };
  }
}

function ownerOf(team: string): string {
  return team.slice(0, team.indexOf('/'));
}
